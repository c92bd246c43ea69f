// Turns the server's markup into elements, changing only what differs so that focus and a press
// in progress survive. Strings only ever become text.
(() => {
  const ecoepi = (window.ecoepi ??= {});
  const SVG = "http://www.w3.org/2000/svg";
  const given = new WeakMap(); // the attributes that markup last gave each element

  function fill(parent, nodes) {
    nodes.forEach((node, index) => {
      const old = parent.childNodes[index];
      const element = fits(old, node) ? old : create(parent, node);
      if (!old) parent.append(element);
      else if (element !== old) old.replaceWith(element);
      if (typeof node !== "string") update(element, node);
      else if (element.data !== node) element.data = node;
    });
    while (parent.childNodes.length > nodes.length) parent.lastChild.remove();
  }

  function fits(old, node) {
    if (typeof node === "string") return old?.nodeType === Node.TEXT_NODE;
    if (old?.localName !== node.t) return false;
    const before = given.get(old) ?? {};
    return ["id", "data-key", "data-own", "data-job"].every((name) => before[name] === node.a[name]);
  }

  function create(parent, node) {
    if (typeof node === "string") return document.createTextNode(node);
    const isSvg = node.t === "svg" || parent.namespaceURI === SVG;
    return isSvg ? document.createElementNS(SVG, node.t) : document.createElement(node.t);
  }

  function update(element, { a: attributes, c: children }) {
    const before = given.get(element) ?? {};
    for (const name in before) if (!(name in attributes)) element.removeAttribute(name);
    for (const name in attributes) {
      if (before[name] !== attributes[name]) element.setAttribute(name, attributes[name]);
    }
    given.set(element, attributes);
    if (!("data-own" in attributes)) fill(element, children);
    if ("data-value" in attributes) element.value = attributes["data-value"];
    if (before["data-tex"] !== attributes["data-tex"]) typeset(element);
  }

  function typeset(element) {
    if (!window.MathJax?.tex2svg || !window.MathJax.startup.document) {
      setTimeout(() => element.isConnected && typeset(element), 100);
      return;
    }
    const display = element.localName === "div";
    element.replaceChildren(window.MathJax.tex2svg(element.dataset.tex ?? "", { display }));
  }

  ecoepi.markup = {
    h: (t, a = {}, ...c) => ({ t, a, c }),
    fill,
    // Returns the elements that were filled.
    fillSlots(slots) {
      return Object.entries(slots ?? {}).flatMap(([id, nodes]) => {
        const element = document.getElementById(id);
        if (element) fill(element, nodes);
        return element ?? [];
      });
    },
  };
})();
