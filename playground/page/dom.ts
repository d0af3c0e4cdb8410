// Making elements. A string only ever becomes a text node, so nothing from a guest is markup.

type Child = Node | string | false | null | undefined;

/** `tag` may be followed by classes, as in `span.value.changed`. */
export function make(tag: string, ...children: Child[]): HTMLElement {
  const [name = "div", ...classes] = tag.split(".");
  const element = document.createElement(name);
  element.classList.add(...classes);
  fill(element, ...children);
  return element;
}

export function fill(element: Element, ...children: Child[]): void {
  element.replaceChildren(...children.filter((child): child is Node | string => Boolean(child)));
}

export function button(label: string, action: () => void, title = ""): HTMLElement {
  return Object.assign(make("button", label), { type: "button", title, onclick: action });
}

export function byId<Found extends HTMLElement = HTMLElement>(id: string): Found {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element as Found;
}

export function count(number: number, noun: string): string {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

/** Says something that is not about the run, until the user has seen it. */
export function notify(message: unknown): void {
  const notice = byId("notice");
  const text = message instanceof Error ? message.message : String(message);
  fill(
    notice,
    make("span", text),
    button("Dismiss", () => fill(notice)),
  );
}
