// Views describe elements with h(), and render() changes only what differs, so that focus and clicks outlive an update.
// Text only ever enters as text nodes and attribute values: nothing here parses markup.

/** @typedef {string | number | boolean | null | undefined} Attribute */
/** @typedef {{ tag?: never, [name: string]: Attribute | Attribute[] | ((event: never) => unknown) }} Props */
/** @typedef {{ tag: string, props: Props, children: Child[] }} Described */
/** @typedef {Described | string | number | false | null | undefined} Item */
/** @typedef {Item | Children} Child */
/** @typedef {Child[]} Children */

const SVG = "http://www.w3.org/2000/svg";
/** @type {WeakMap<Element, Props>} */
const lastProps = new WeakMap();

/**
 * @param {string} selector A tag with classes, such as "td.number".
 * @param {Props | Child} [first]
 * @param {Child[]} rest Those that are null or false are left out.
 * @returns {Described}
 */
export function h(selector, first, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const [given, children] = isProps(first) ? [first, rest] : [{}, [first, ...rest]];
  return {
    tag,
    props: { ...given, class: [...classes, given.class].flat().filter(Boolean).join(" ") || null },
    children,
  };
}

/**
 * @param {Props | Child} value
 * @returns {value is Props}
 */
function isProps(value) {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !("tag" in value);
}

/**
 * @param {Child} child
 * @returns {(Described | string)[]}
 */
function flattened(child) {
  if (child == null || child === false || child === "") return [];
  if (typeof child !== "object") return [String(child)];
  return Array.isArray(child) ? child.flatMap(flattened) : [child];
}

/**
 * @param {Element} parent
 * @param {Child} children
 */
export function render(parent, children) {
  const wanted = flattened(children);
  wanted.forEach((child, at) => {
    const old = parent.childNodes.item(at);
    if (typeof child === "string") {
      const text = old instanceof Text ? old : placed(parent, old, new Text());
      if (text.data !== child) text.data = child;
    } else {
      const isSame = (old instanceof HTMLElement || old instanceof SVGElement) && old.localName === child.tag;
      update(isSame ? old : placed(parent, old, create(parent, child.tag)), child);
    }
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove();
}

/**
 * @template {Node} T
 * @param {Element} parent
 * @param {ChildNode | null} old
 * @param {T} fresh
 */
function placed(parent, old, fresh) {
  parent.insertBefore(fresh, old);
  old?.remove();
  return fresh;
}

/**
 * @param {Element} parent
 * @param {string} tag
 */
function create(parent, tag) {
  const isSvg = tag === "svg" || parent.namespaceURI === SVG;
  return isSvg ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

/**
 * @param {HTMLElement | SVGElement} element
 * @param {Described} described
 */
function update(element, { props, children }) {
  const before = lastProps.get(element) ?? {};
  for (const name of Object.keys({ ...before, ...props })) {
    const value = props[name];
    if (value === before[name]) continue;
    if (name.startsWith("on")) Object.assign(element, { [name]: value ?? null });
    else if (name === "style") element.style.cssText = String(value ?? ""); // the page's policy forbids the attribute
    else if (value == null || value === false) element.removeAttribute(name);
    else element.setAttribute(name, value === true ? "" : String(value));
  }
  lastProps.set(element, props);
  render(element, children);
}
