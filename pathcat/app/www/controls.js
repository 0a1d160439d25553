// Send what the user does to the server, which answers with new panels.

export function send(action) {
  Shiny.setInputValue("action", action, { priority: "event" });
}

export function whenTold(kind, handle) {
  Shiny.addCustomMessageHandler(kind, (message) => handle(message.value));
}

export function afterPause(work) {
  let timer;
  return (...given) => {
    clearTimeout(timer);
    timer = setTimeout(work, 300, ...given);
  };
}

// Follow the pointer until it is let go.
export function drag(onMove, onEnd) {
  const ended = new AbortController();
  const options = { signal: ended.signal };
  addEventListener("pointermove", onMove, options);
  for (const kind of ["pointerup", "pointercancel"]) {
    addEventListener(kind, (event) => { ended.abort(); onEnd(event); }, options);
  }
}

function use(element) {
  const action = JSON.parse(element.dataset.act);
  if (element.type === "checkbox") action.value = element.checked;
  else if (element.matches("select, input:not([type=radio])")) action[element.dataset.as ?? "value"] = element.value;
  send(action);
}

addEventListener("click", ({ target }) => {
  const button = target.closest("button[data-act]");
  if (button) use(button);
});
addEventListener("change", ({ target }) => {
  if (target.dataset.act && !("live" in target.dataset)) use(target);
});
const useSoon = afterPause(use);
addEventListener("input", ({ target }) => {
  if ("live" in target.dataset) useSoon(target);
});

// Shiny would send a file that the server must refuse, so its size is checked first.
for (const kind of ["change", "drop"]) {
  addEventListener(kind, (event) => {
    const zone = event.target.closest?.("#dropzone");
    const files = [...(event.dataTransfer?.files ?? event.target.files ?? [])];
    if (zone && files.some((file) => file.size > Number(zone.dataset.limit))) {
      event.preventDefault();
      event.stopPropagation();
      send({ do: "refuse_upload", place: "upload" });
    }
  }, true);
}

addEventListener("pointerdown", (event) => {
  const row = event.target.closest("[data-sorts] > li");
  if (!row || event.target.closest("button, label")) return;
  event.preventDefault();
  const list = row.parentElement;
  const place = () => [...list.children].indexOf(row);
  const step = place();
  row.classList.add("lifted");
  drag(
    ({ clientY }) => {
      const isBelow = (other) => {
        const { top, height } = other.getBoundingClientRect();
        return other !== row && clientY < top + height / 2;
      };
      list.insertBefore(row, [...list.children].find(isBelow) ?? null);
    },
    () => {
      row.classList.remove("lifted");
      if (place() !== step) send({ ...JSON.parse(list.dataset.sorts), step, to: place() });
    },
  );
});

// A panel is replaced whole. Its focus, its typing and its scrolling are carried over.
$(document).on("shiny:value", ({ target }) => {
  const focused = target.contains(document.activeElement) ? document.activeElement : null;
  const typed = focused?.type === "text" && focused.value !== focused.defaultValue ? focused : null;
  const scrolled = [...target.querySelectorAll("ul[id]")].map((list) => [list.id, list.scrollTop]);
  new MutationObserver((_, observer) => {
    if (!target.firstChild) return;
    observer.disconnect();
    const again = focused && document.getElementById(focused.id);
    if (typed && again?.dataset.act === typed.dataset.act) again.value = typed.value;
    again?.focus({ preventScroll: true });
    for (const [id, top] of scrolled) document.getElementById(id)?.scrollTo(0, top);
  }).observe(target, { childList: true });
});

$(document).on("shiny:disconnected", () => { document.getElementById("ended").hidden = false; });

whenTold("step", (step) => {
  for (const section of document.querySelectorAll("[data-step]")) section.hidden = section.dataset.step !== step;
  scrollTo(0, 0);
});
whenTold("save", (href) => Object.assign(document.createElement("a"), { href, download: "" }).click());
