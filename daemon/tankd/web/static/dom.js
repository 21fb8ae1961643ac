// Views describe elements with h(), and render() changes only what differs, so that focus and clicks outlive an update.
// Text only ever enters as text nodes and attribute values: nothing here parses markup.

const SVG = "http://www.w3.org/2000/svg";
const given = new WeakMap();

/** `selector` is a tag with classes, such as "td.number". Children that are null or false are left out. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const hasProps = children[0]?.constructor === Object && !children[0].tag;
  const props = hasProps ? { ...children.shift() } : {};
  props.class = [...classes, props.class].flat().filter(Boolean).join(" ") || null;
  return { tag, props, children };
}

export function render(parent, children) {
  const wanted = [children].flat(Infinity).filter((child) => child != null && child !== false && child !== "");
  wanted.forEach((child, at) => {
    let node = parent.childNodes[at];
    if (!node || node.localName !== child.tag) {
      const fresh = create(parent, child);
      parent.insertBefore(fresh, node ?? null);
      node?.remove();
      node = fresh;
    }
    if (child.tag) update(node, child);
    else if (node.data !== String(child)) node.data = child;
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function create(parent, { tag }) {
  if (!tag) return document.createTextNode("");
  return tag === "svg" || parent.namespaceURI === SVG
    ? document.createElementNS(SVG, tag)
    : document.createElement(tag);
}

function update(element, { props, children }) {
  const before = given.get(element) ?? {};
  for (const name of Object.keys({ ...before, ...props })) {
    const value = props[name];
    if (value === before[name]) continue;
    if (name.startsWith("on")) element[name] = value ?? null;
    else if (name === "style")
      element.style.cssText = value ?? ""; // the page's policy forbids the attribute
    else if (value == null || value === false) element.removeAttribute(name);
    else element.setAttribute(name, value === true ? "" : value);
  }
  given.set(element, props);
  render(element, children);
}
