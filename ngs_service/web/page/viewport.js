// Fitting the network to its card, and zooming and panning it by pointer or keyboard.

import { html } from "../kit/dom.js";
import { button } from "../kit/parts.js";
import { least, most } from "../kit/series.js";

const WHOLE = { zoom: 1, x: 0, y: 0 };
const MOST_ZOOM = 60;
const MOST_STRETCH = 2.2;
const views = new WeakMap();

/** The layout's view, which lasts from one window to the next. */
export function viewOf(layout) {
  if (!views.has(layout)) views.set(layout, { ...WHOLE });
  return views.get(layout);
}

/** Each node's place in pixels. */
export function project(layout, { width, height, rem }) {
  const view = viewOf(layout);
  const points = [...layout.points.values()];
  const [across, down] = [width - 9 * rem, height - 4.6 * rem].map((room, axis) => {
    const values = points.map((point) => point[axis]);
    const [low, high] = [least(values), most(values)];
    return { middle: (low + high) / 2, scale: room / (high - low || 1e-12) };
  });
  const limit = Math.min(across.scale, down.scale) * (layout.free ? MOST_STRETCH : 1);
  const along = ({ middle, scale }, value) => (value - middle) * Math.min(scale, limit) * view.zoom;
  const place = ([x, y]) => [
    width / 2 + view.x + along(across, x),
    height / 2 + view.y + along(down, y),
  ];
  return new Map([...layout.points].map(([id, point]) => [id, place(point)]));
}

/** `aim` gives the place in pixels that the first step in goes to. */
export function addZoomAndPan(element, view, redraw, aim) {
  let frame;
  const move = (change) => {
    Object.assign(view, change);
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(redraw);
  };
  const pan = (dx, dy) => move({ x: view.x + dx, y: view.y + dy });
  const zoomBy = (wish, x = 0, y = 0) => {
    const zoom = Math.min(view.zoom * wish, MOST_ZOOM);
    const factor = zoom / view.zoom;
    move(zoom <= 1 ? WHOLE : { zoom, x: x + (view.x - x) * factor, y: y + (view.y - y) * factor });
  };
  const zoomIn = () => {
    const [x, y] = aim();
    if (view.zoom === 1) move({ x: element.clientWidth / 2 - x, y: element.clientHeight / 2 - y });
    zoomBy(2);
  };
  const keys = {
    "+": zoomIn,
    "=": zoomIn,
    "-": () => zoomBy(1 / 2),
    0: () => move(WHOLE),
    ArrowLeft: () => pan(60, 0),
    ArrowRight: () => pan(-60, 0),
    ArrowUp: () => pan(0, 60),
    ArrowDown: () => pan(0, -60),
  };
  element.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
  element.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return; // a plain wheel scrolls the page
    event.preventDefault();
    const { left, top, width, height } = element.getBoundingClientRect();
    const [x, y] = [event.clientX - left - width / 2, event.clientY - top - height / 2];
    zoomBy(event.deltaY < 0 ? 1.25 : 0.8, x, y);
  });
  let grip = null;
  element.addEventListener("pointerdown", (event) => (grip = event));
  element.addEventListener("pointermove", (event) => {
    if (!event.buttons || !grip || view.zoom === 1) return;
    const [dx, dy] = [event.clientX - grip.clientX, event.clientY - grip.clientY];
    if (!element.hasPointerCapture(event.pointerId) && Math.hypot(dx, dy) < 5) return; // a click
    element.setPointerCapture(event.pointerId);
    grip = event;
    pan(dx, dy);
  });
  const tool = (text, label, key) => button(text, keys[key], { "aria-label": label, title: label });
  const tools = [tool("+", "Zoom in", "+"), tool("−", "Zoom out", "-"), tool("⤢", "Show all", 0)];
  element.append(html("div", { class: "zoom" }, tools));
}
