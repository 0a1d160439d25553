import matplotlib
import networkx as nx
import numpy as np
import pytest
from matplotlib import pyplot
from pytest import approx

import pathcat
from tests.diagram.measuring import (
    artists,
    caption,
    extents,
    faults,
    smallest_type,
    texts,
    touching_heads,
)
from tests.helpers import AWKWARD, MODEL, chain_fit, complete_dag, quietly, random_dag, simulate
from tests.note_kinds import warns_of

FOUR = ["gamma", "somers_d", "lambda", "gk_tau"]
NAMES = [
    *("age", "gender", "education", "household income", "economic_cond_household", "Europe"),
    *("political.knowledge", "trust/parliament", "vote", "Satisfaction with life as a whole"),
    *("religiosity", "Self-rated health"),
]
SIZES = [(4, 4), (5, 6), (5, 8), (7, 10), (9, 18)]
MODELS = [
    *map(complete_dag, range(3, 7)),
    *(random_dag(size, edges, seed) for seed, (size, edges) in enumerate(SIZES)),
    [("a", "c"), ("a", "d"), ("b", "c"), ("b", "d")],
]


def fitted(edges, measure="somers_d"):
    with quietly():
        data = simulate(edges, levels=2, slopes=(-0.5, 0, 0.6))
        return pathcat.fit(edges, data, measure, inference="wald")


@pytest.mark.parametrize("edges", MODELS)
@pytest.mark.parametrize("measures", [FOUR[:1], FOUR])
def test_nothing_overlaps_or_is_clipped(edges, measures, capfd):
    ax = fitted(edges, measures).draw(direction="LR", width=30, height=30)
    assert faults(ax) == []
    boxes = extents(ax, "node")
    assert all(boxes[source].x0 < boxes[target].x0 for source, target in edges)
    assert [len(group) for group in artists(ax, "label").values()] == [len(measures)] * len(edges)
    assert capfd.readouterr().err == ""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "edges", "least"), [(6, 10, 7), (7, 18, 7), (9, 18, 7), (12, 22, 6)]
)
@pytest.mark.parametrize(("seed", "measure"), [(0, "somers_d"), (1, "auto")])
def test_an_ordinary_model_fits_a_page(size, edges, least, seed, measure):
    names = np.random.default_rng(seed).permutation(NAMES)
    fit = fitted(random_dag(size, edges, seed), measure)
    ax = fit.draw(labels={f"v{at}": name for at, name in enumerate(names)})
    assert (ax.figure.get_size_inches() <= [6.5 + 1e-9, 8.5 + 1e-9]).all()
    assert smallest_type(ax.figure) >= least
    assert faults(ax) == touching_heads(ax) == []
    for (text,) in artists(ax, "name").values():
        assert all(
            line[-1] in "_./" or line + " " in " ".join(NAMES)
            for line in text.get_text().split("\n")[:-1]
        )


@pytest.mark.slow
def test_a_larger_model_is_shrunk_with_a_warning_unless_it_is_given_room(monkeypatch):
    monkeypatch.setenv("PATH", "")
    fit = fitted(random_dag(24, 40, 0))
    with warns_of("small_type", advising="width="):
        assert fit.draw().figure.get_figwidth() <= 6.5 + 1e-9
    ax = fit.draw(width=60, height=60)
    assert faults(ax) == touching_heads(ax) == []
    assert smallest_type(ax.figure) == approx(8.5)


def test_a_column_turns_the_diagram_and_tiny_axes_warn(college):
    fit = pathcat.fit(MODEL, college)
    for options, axis, sign in (({}, 0, 1), ({"width": 3.3}, 1, -1)):
        ax = fit.draw(**options)
        places = [sign * box.p0[axis] for box in extents(ax, "node").values()]
        assert (places[0], places[-1]) == (min(places), max(places))
        assert ax.figure.get_figwidth() <= options.get("width", 6.5) + 1e-9
        assert smallest_type(ax.figure) >= 7
    with warns_of("small_type", advising="Axes"):
        fit.draw(pyplot.subplots(figsize=(1.5, 1.5))[1])


def test_a_box_says_which_way_its_scale_runs_unless_that_is_plain(college):
    fit = pathcat.fit("sex + iq -> plans", college, order={"plans": ["yes", "no"]})
    shown = {key: text.get_text() for key, (text,) in artists(fit.draw(), "scale").items()}
    assert shown == {"sex": "male → female", "plans": "yes → no"}
    assert artists(pathcat.fit("sex -> plans", college, "gk_tau").draw(), "scale") == {}


def test_hidden_arrows_are_left_out_of_each_panel_and_named_in_the_caption(college):
    fit = pathcat.fit("sex -> iq + plans; iq -> plans", college)
    ax = fit.draw(hide=0.05)
    assert list(artists(ax, "edge")) == ["sex->plans", "iq->plans"]
    assert texts(ax, "iq->plans") == texts(fit.draw(), "iq->plans")
    assert "not significant at the 5% level are left out" in caption(ax)
    assert artists(pathcat.fit("sex -> iq", college).draw(hide=0.05), "edge") == {}
    fit = pathcat.fit("sex + iq -> plans", college, by="encouragement")
    level = fit.edges().p_value.max()
    axes, counts = (
        fit.draw(hide=level),
        (fit.edges().p_value < level).to_numpy().reshape(2, 2).sum(1),
    )
    assert [len(artists(one, "edge")) for one in axes] == counts.tolist() != [2, 2]


def test_a_correlated_pair_has_an_arc_with_two_heads(college):
    fit = pathcat.fit("ses -> iq + encouragement -> plans; iq ~~ encouragement", college)
    ax, key = fit.draw(), "iq<->encouragement"
    assert faults(ax) == touching_heads(ax) == []
    assert len(artists(ax, "edge")[key][0].get_path().to_polygons(closed_only=False)) == 3
    assert texts(ax, key)[0].startswith(f"{fit.correlated().estimate[0]:.2f}")


@pytest.mark.parametrize("size", [4, 6])
@pytest.mark.parametrize(
    ("direction", "axis", "sign"), [("TB", 1, -1), ("RL", 0, -1), ("BT", 1, 1)]
)
def test_directions(size, direction, axis, sign):
    ax = fitted(complete_dag(size)).draw(direction=direction, width=14)
    assert faults(ax) == []
    places = [sign * box.p0[axis] for box in extents(ax, "node").values()]
    assert places == sorted(places)


def test_hand_placed_boxes_keep_their_shape_and_arrows_go_round():
    graph = nx.DiGraph(complete_dag(4))
    nx.set_node_attributes(graph, {f"v{at}": (at, 0) for at in range(4)}, "pos")
    fit = fitted(graph, FOUR)
    assert faults(fit.draw(width=14)) == []
    ax = fit.draw(pos={"v1": (1, 1)}, width=14)
    assert faults(ax) == []
    centres = np.array([box.get_points().mean(axis=0) for box in extents(ax, "node").values()])
    shape = (centres - centres[0]) / (centres[1, 0] - centres[0, 0])
    assert shape == approx(np.array([[0, 0], [1, 1], [2, 0], [3, 0]]), abs=1e-6)


def test_the_drawing_follows_a_users_axes(complete):
    before = dict(matplotlib.rcParams)
    figure, (small, _) = pyplot.subplots(1, 2, figsize=(14, 6), dpi=100)
    assert complete.draw(small) is small
    assert faults(small) == []
    size = small.texts[0].get_fontsize()
    figure.set_size_inches(28, 12)
    assert faults(small) == []
    assert small.texts[0].get_fontsize() == approx(2 * size)
    assert dict(matplotlib.rcParams) == before


def test_labels_and_caption_say_what_is_shown(college):
    ax = pathcat.fit(MODEL, college, [*FOUR, "theil_u"]).draw(measures=["theil_u", "somers_d"])
    assert texts(ax, "ses->plans")[1] == "d = 0.11 (17.63)"
    assert [text.get_style() for text in artists(ax, "label")["ses->plans"]] == ["italic", "normal"]
    assert "u is Theil's u (no sign), d is Somers' d; t-values in brackets" in caption(ax)
    assert "n = 10,318" in caption(ax)


@pytest.mark.parametrize(
    ("brackets", "label", "words"),
    [
        ("se", "0.107 (0.006)", "standard errors"),
        ("interval", "0.107 [0.095, 0.119]", "95% confidence intervals"),
        ("stars", "0.107***", "*** p < 0.001"),
        (None, "0.107", "Somers' d."),
    ],
)
def test_brackets(complete, brackets, label, words):
    ax = complete.draw(measures="somers_d", brackets=brackets, digits=3)
    assert texts(ax, "ses->plans") == [label]
    assert words in caption(ax)


def test_arrows_show_strength_sign_and_significance(college):
    ax = pathcat.fit("sex -> iq + plans; iq -> plans", college).draw()
    null, negative, strong = (group[0] for group in artists(ax, "edge").values())
    assert [arrow.get_linestyle() for arrow in (null, negative, strong)] == ["--", "-", "-"]
    assert null.get_linewidth() < negative.get_linewidth() < strong.get_linewidth()
    assert negative.get_facecolor() == (1, 1, 1, 1) != strong.get_facecolor()
    assert "Dashed: not significant" in caption(ax)
    assert "Open head: negative" in caption(ax)


def test_highlighting_and_long_names(complete):
    name = "Socioeconomic status of the family, in quartiles"
    ax = complete.draw(highlight=("iq", "plans"), labels={"ses": name})
    assert faults(ax) == []
    colours = {key: arrow.get_edgecolor() for key, (arrow,) in artists(ax, "edge").items()}
    lit = {key for key in colours if colours[key] == colours["iq->plans"]}
    assert lit == {"iq->plans", "iq->encouragement", "encouragement->plans"}
    wrapped = artists(ax, "name")["ses"][0].get_text()
    assert "\n" in wrapped
    assert wrapped.replace("\n", " ") == name


def test_groups_share_one_layout(college):
    axes = pathcat.fit(MODEL, college, by="sex").draw()
    assert axes.shape == (2,)
    assert [faults(ax) for ax in axes] == [[], []]
    corners = [[box.get_xy() for (box,) in artists(ax, "node").values()] for ax in axes]
    assert corners[0] == corners[1]
    assert texts(axes[0], "ses->plans") != texts(axes[1], "ses->plans")
    assert axes[1].texts[-1].get_text() == "sex: female (n = 5,327)"


def test_awkward_names_are_drawn_as_typed():
    ax = chain_fit(AWKWARD).draw()
    assert faults(ax) == []
    assert [text.get_text() for (text,) in artists(ax, "name").values()] == list(map(str, AWKWARD))


@pytest.mark.filterwarnings("ignore:Glyph")
def test_a_character_in_no_font_is_reported(complete):
    with warns_of("missing_glyphs"):
        complete.draw(labels={"ses": "\U0010fffd"})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measures": "lambda"}, "fitted measures"),
        ({"brackets": "p"}, "choices"),
        ({"digits": -1}, "digits"),
        ({"highlight": ("plans", "ses")}, "No path"),
        ({"pos": {"sess": (0, 0)}}, "Did you mean 'ses'"),
        ({"pos": {"ses": (0, 0)}}, "'iq', 'encouragement', 'plans' has none"),
        ({"pos": dict.fromkeys(["ses", "iq", "encouragement", "plans"], (0, 0))}, "same pos"),
        ({"width": 640}, "in inches"),
        ({"hide": 5}, "between 0 and 1"),
        ({"ax": [1]}, "1 Matplotlib Axes"),
    ],
)
def test_bad_options_are_named(complete, options, message):
    with pytest.raises(pathcat.PathcatError, match=message):
        complete.draw(**options)


def test_the_decomposition_chart_stacks_the_tables_values(complete):
    ax = complete.plot_decomposition(measure="gamma")
    table = complete.decompose().query("measure == 'gamma'")
    bars = artists(ax, "part")
    assert list(bars) == ["direct", "indirect", "spurious", "residual"]
    for part, patches in bars.items():
        assert [bar.get_width() for bar in patches] == approx(table[part].tolist())
    assert ax.collections[-1].get_offsets()[:, 0].tolist() == approx(table.raw.tolist())


def test_an_edge_with_no_estimate_is_not_called_insignificant(college):
    fit = pathcat.fit("iq + copy + ses -> plans", college.assign(copy=college.iq))
    ax = fit.draw()
    assert texts(ax, "iq->plans") == ["n/a"]
    assert "cannot be estimated" in caption(ax)
    assert "not significant" not in caption(ax)
    for chart in (fit.plot_decomposition(), fit.plot_layers("iq", "plans")):
        assert any("cannot be estimated" in text.get_text() for text in chart.texts)


def test_an_edges_own_measure_is_named_wherever_it_shows(college):
    fit = pathcat.fit("ses -> iq [measure=gk_tau]; iq -> plans", college)
    assert texts(fit.draw(), "ses->iq") == ["τ = 0.03 (14.65)"]
    assert "Kruskal's tau" in fit.plot_decomposition().get_yticklabels()[0].get_text().replace(
        "\n", " "
    )
    assert "ses -> iq (gk_tau)" in str(fit)
    assert "ses to iq with Goodman" in fit._repr_html_()


@pytest.mark.slow
def test_charts_wrap_long_names_and_clip_nothing(college):
    graph = nx.DiGraph([("ses", "plans"), ("iq", "plans")])
    for age, name in enumerate(graph, start=14):
        graph.nodes[name]["label"] = f"How would you describe the standing of your family at {age}?"
    fit = pathcat.fit(graph, college.assign(g=college.index % 5), by="g")
    for axes in (fit.plot_decomposition(), fit.plot_layers("iq", "plans")):
        figure = axes[0].figure
        figure.canvas.draw()
        content, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
        assert 0 <= content.x0 < content.x1 <= width < 18
        assert 0 <= content.y0 < content.y1 <= height
