// The model as boxes and arrows. The server decides what a gesture does, and sends the board back.

import { afterPause, drag, send, whenTold } from "./controls.js";

const canvas = document.getElementById("canvas");
const text = document.getElementById("model-text");
const HALF_HEIGHT = 17, LONGEST_NAME = 20, CLICK = 4;
let board = { size: [1, 1], boxes: [], arrows: [], arcs: [], moderators: [], cycle: [], unknown: [], latent: [] };
let selected = null; // The action that would delete it, as text.
let typed = null; // The text that was typed last, until the server has it.

const act = (action) => send({ ...action, place: "canvas" });
const boxOf = (name) => board.boxes.find((box) => box.name === name);
const shortened = (name) => (name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME - 1)}…` : name);
const halfWidth = (name) => Math.max(36, 4.2 * shortened(name).length + 14);

function add(parent, kind, attributes = {}, words = "") {
  const element = parent.appendChild(document.createElementNS(canvas.namespaceURI, kind));
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = words;
  return element;
}

function pointer({ clientX, clientY }) {
  const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(canvas.getScreenCTM().inverse());
  return [x, y];
}

// Where a line from a box's centre toward a point leaves the box.
function outline(box, [x, y]) {
  const [dx, dy] = [x - box.at[0], y - box.at[1]];
  const share = 1 / Math.max(Math.abs(dx) / (halfWidth(box.name) + 4), Math.abs(dy) / (HALF_HEIGHT + 4), 1);
  return [box.at[0] + dx * share, box.at[1] + dy * share];
}

function drawDeleter(action, [x, y]) {
  if (selected !== JSON.stringify(action)) return;
  const button = add(canvas, "g", { class: "delete", transform: `translate(${x} ${y})`, role: "button", "aria-label": "Delete" });
  add(button, "circle", { r: 10 });
  add(button, "text", {}, "×");
  button.onpointerdown = (event) => { event.stopPropagation(); act(action); };
}

function drawArrow([source, target], look) {
  const [from, to] = [boxOf(source), boxOf(target)];
  const ends = [outline(from, to.at), outline(to, from.at)];
  const action = { do: "unlink", source, target };
  const isSelected = selected === JSON.stringify(action);
  const arrow = add(canvas, "g", { class: `arrow ${look} ${isSelected ? "selected" : ""}`, "data-arrow": `${source}->${target}` });
  for (const part of ["reach", "shaft"]) add(arrow, "path", { class: part, d: `M${ends[0]} L${ends[1]}` });
  if (look !== "arc") arrow.onpointerdown = (event) => { event.stopPropagation(); select(action); };
  return () => drawDeleter(action, [0, 1].map((axis) => (ends[0][axis] + ends[1][axis]) / 2));
}

function drawBox(box) {
  const { name, at } = box, half = halfWidth(name), action = { do: "remove", name };
  const looks = [board.unknown.includes(name) && "unknown", selected === JSON.stringify(action) && "selected"];
  const group = add(canvas, "g", { class: `box ${looks.filter(Boolean).join(" ")}`, transform: `translate(${at})`, "data-box": name });
  add(group, "title", {}, name);
  add(group, "rect", { x: -half, y: -HALF_HEIGHT, width: 2 * half, height: 2 * HALF_HEIGHT, rx: board.latent.includes(name) ? HALF_HEIGHT : 4 });
  add(group, "text", {}, shortened(name));
  add(group, "circle", { class: "handle", cx: half, r: 7 }).onpointerdown = (event) => startArrow(event, box);
  group.onpointerdown = (event) => startMove(event, box, action);
  return () => drawDeleter(action, [at[0] - half, at[1] - HALF_HEIGHT]);
}

function draw() {
  canvas.replaceChildren();
  canvas.setAttribute("viewBox", `0 0 ${board.size.join(" ")}`);
  for (const id of ["head", "red-head"]) {
    const marker = add(canvas, "marker", { id, viewBox: "0 0 10 10", refX: 9, refY: 5, markerWidth: 11, markerHeight: 11, markerUnits: "userSpaceOnUse", orient: "auto-start-reverse" });
    add(marker, "path", { d: "M0 1 L10 5 L0 9 z" });
  }
  if (!board.boxes.length) {
    add(canvas, "text", { class: "empty", x: board.size[0] / 2, y: board.size[1] / 2 }, "Click variables on the left to put them here.");
  }
  for (const [name, ...ends] of board.moderators) {
    const middle = [0, 1].map((axis) => (boxOf(ends[0]).at[axis] + boxOf(ends[1]).at[axis]) / 2);
    add(canvas, "path", { class: "moderates", d: `M${outline(boxOf(name), middle)} L${middle}` });
  }
  const isInCycle = (arrow) => board.cycle.some((other) => other.every((name, end) => name === arrow[end]));
  [
    ...board.arcs.map((pair) => drawArrow(pair, "arc")),
    ...board.arrows.filter((arrow) => !isInCycle(arrow)).map((arrow) => drawArrow(arrow, "")),
    ...board.cycle.map((arrow) => drawArrow(arrow, "cycle")),
    ...board.boxes.map(drawBox),
  ].forEach((drawOnTop) => drawOnTop());
}

function select(action) {
  selected = action && JSON.stringify(action);
  document.activeElement.blur();
  draw();
}

function startMove(event, box, removal) {
  event.stopPropagation();
  const start = pointer(event), origin = box.at;
  let hasMoved = false;
  drag(
    (moved) => {
      const shift = pointer(moved).map((value, axis) => value - start[axis]);
      hasMoved ||= Math.hypot(...shift) > CLICK;
      if (!hasMoved) return;
      box.at = origin.map((value, axis) => value + shift[axis]);
      draw();
    },
    () => (hasMoved ? act({ do: "move", name: box.name, x: box.at[0], y: box.at[1] }) : select(removal)),
  );
}

function startArrow(event, box) {
  event.stopPropagation();
  const line = add(canvas, "path", { class: "drawing" });
  drag(
    (moved) => line.setAttribute("d", `M${outline(box, pointer(moved))} L${pointer(moved)}`),
    ({ clientX, clientY }) => {
      line.remove();
      const target = document.elementFromPoint(clientX, clientY)?.closest("[data-box]")?.dataset.box;
      if (target !== undefined && target !== box.name) act({ do: "link", source: box.name, target });
    },
  );
}

canvas.onpointerdown = () => select(null);
addEventListener("keydown", ({ key, target }) => {
  const isOnCanvas = target === document.body && canvas.checkVisibility?.() !== false;
  if (selected && isOnCanvas && ["Delete", "Backspace"].includes(key)) act(JSON.parse(selected));
});

const sendText = () => typed !== null && act({ do: "write", text: typed });
const sendTextSoon = afterPause(sendText);
text.oninput = () => { typed = text.value; sendTextSoon(); };
text.onblur = sendText;

whenTold("board", (told) => {
  if (typed === told.text || typed === null || document.activeElement !== text) {
    typed = null;
    if (text.value !== told.text) text.value = told.text;
  }
  [board, selected] = [told, null];
  for (const { name, at } of board.boxes) { // A long name must not run off the side.
    at[0] = Math.min(Math.max(at[0], halfWidth(name) + 4), board.size[0] - halfWidth(name) - 10);
  }
  draw();
});
