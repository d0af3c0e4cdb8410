// Draws the machines' stacks and registers, and the frames.

import { byId, count, fill, make } from "./dom.js";
import { type Cell, type Frame, LANGUAGES, type Panel, type Picture } from "./protocol.js";

function cell({ name, value, target, offset, isChanged }: Cell): HTMLElement {
  return make(
    "li.cell",
    offset !== null && make("span.offset", `+${offset}`),
    make("span.name", name),
    make(
      "span.contents",
      make(isChanged ? "mark.value" : "span.value", value),
      target && make("span.target", `→ ${target}`),
    ),
  );
}

/** A word that points to something shows that alone, which is all that there is room for. */
function word(given: Cell): HTMLElement {
  const { value, target } = given;
  return Object.assign(cell(target ? { ...given, value: `→ ${target}`, target: null } : given), {
    title: value,
  });
}

function panel({ language, steps, remark, registers, stack, height, popped }: Panel): HTMLElement {
  const gone = popped.map(({ name, value }) =>
    make("li.cell.popped", make("span.name", name), make("del", value)),
  );
  const deeper = height > stack.length && make("li.aside", `${height - stack.length} more`);
  const element = make(
    "section.machine",
    make("header", make("h2", LANGUAGES[language]), make("span.aside", count(steps, "step"))),
    make("div", make("h3", "Registers"), make("ul.registers", ...registers.map(word))),
    make(
      "div.pile",
      make("h3", language === "pcode" ? "Operand stack" : "Stack"),
      make("ol.stack", ...gone, ...stack.map(word), deeper),
    ),
    remark && make("p.aside", remark),
  );
  element.dataset.language = language;
  return element;
}

function frame({ name, line, level, link, variables, unshown, isNew }: Frame, all: Frame[]): HTMLElement {
  const enclosing = all.find(({ depth }) => depth === link)?.name ?? "a call that is not shown";
  const facts = [level !== null && `level ${level}`, line > 0 && `line ${line}`].filter(Boolean).join(", ");
  return make(
    isNew ? "section.frame.new" : "section.frame",
    make(
      "header",
      make("h3", name),
      link !== null && make("span.linked", `in ${enclosing}`),
      make("span.aside", facts),
    ),
    make("ul", ...variables.map(cell), unshown > 0 && make("li.aside", `${unshown} more`)),
  );
}

/** Each frame is a row of a grid, and each static link an arrow down the rows, in its level's lane. */
function frames(all: Frame[]): HTMLElement[] {
  const rows = all.flatMap((each, index) => {
    const hidden = each.depth - (all[index + 1]?.depth ?? each.depth - 1) - 1;
    const gap =
      hidden > 0 ? [{ depth: Number.NaN, element: make("p.aside", count(hidden, "more call")) }] : [];
    return [{ depth: each.depth, element: frame(each, all) }, ...gap];
  });
  const rowOf = (wanted: number | null) => rows.findIndex(({ depth }) => depth === wanted) + 1;
  for (const [index, { element }] of rows.entries()) element.style.gridRow = String(index + 1);
  const linked = all.filter(({ link }) => rowOf(link) > 0);
  const arrows = linked.map(({ depth, link, level }) => {
    const arrow = make("div.link");
    arrow.style.gridRow = `${rowOf(depth)} / ${rowOf(link)}`;
    arrow.style.setProperty("--lane", String(level));
    return arrow;
  });
  return [...rows.map(({ element }) => element), ...arrows];
}

export function drawPicture(picture: Picture | undefined): void {
  fill(byId("machines"), ...(picture?.machines.map(panel) ?? []));
  fill(byId("frames"), ...frames(picture?.frames ?? []));
}
