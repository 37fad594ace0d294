// Building elements. A string is always text, so nothing that a user wrote becomes markup.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  for (const child of present(children)) element.append(child);
  return element;
}

const present = (children) => children.flat(Infinity).filter(Boolean);

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Replace children. Those that stay are not touched, and the focus follows its id. */
export function swap(parent, ...children) {
  const focused = document.activeElement?.id;
  const wanted = present(children);
  for (const child of [...parent.childNodes]) if (!wanted.includes(child)) child.remove();
  wanted.forEach((child, index) => {
    const there = parent.childNodes[index];
    if (!there) parent.append(child);
    else if (there !== child) there.before(child);
  });
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

/** An SVG that is drawn in pixels, anew at each size, so that its text is never stretched. */
export function drawing(attributes, draw) {
  const picture = svg("svg", { "aria-hidden": "true" });
  const element = html("div", attributes, picture);
  element.classList.add("drawing");
  const redraw = () => {
    const { clientWidth: width, clientHeight: height } = element;
    if (!width || !height) return;
    const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
    picture.replaceChildren(svg("g", {}, draw({ width, height, rem })));
  };
  new ResizeObserver(redraw).observe(element);
  return { element, redraw };
}
