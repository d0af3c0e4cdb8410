// What an editor shows besides its text: breakpoints in the margin, and the lines that stand out.

import { type EditorState, type Extension, RangeSet, StateEffect, StateField } from "@codemirror/state";
import {
  Decoration,
  type DecorationSet,
  EditorView,
  GutterMarker,
  gutter,
  keymap,
  lineNumbers,
} from "@codemirror/view";
import { make } from "./dom.js";
import type { Highlight } from "./protocol.js";

export const setBreakpoints = StateEffect.define<number[]>();
/** For the machine's place, and for what the line under the cursor has to do with. */
export const setHighlight = StateEffect.define<Highlight | undefined>();
export const setRelated = StateEffect.define<Highlight | undefined>();

const dot = new (class extends GutterMarker {
  override toDOM = () => make("span.breakpoint");
})();

const breakpoints = StateField.define<RangeSet<GutterMarker>>({
  create: () => RangeSet.empty,
  update(set, { changes, effects, state: { doc } }) {
    const lines = effects.findLast((effect) => effect.is(setBreakpoints))?.value as number[] | undefined;
    const starts = lines?.filter((line) => line >= 1 && line <= doc.lines).map((line) => doc.line(line).from);
    return starts
      ? RangeSet.of(
          [...new Set(starts)].map((at) => dot.range(at)),
          true,
        )
      : set.map(changes);
  },
});

export function breakpointLines(state: EditorState): number[] {
  const lines = new Set<number>();
  state.field(breakpoints).between(0, state.doc.length, (at) => void lines.add(state.doc.lineAt(at).number));
  return [...lines];
}

/** Each kind of line gets a class: `here-at`, `here-group` and so on. */
function highlighter(prefix: string, effect: typeof setHighlight): Extension {
  return StateField.define<DecorationSet>({
    create: () => Decoration.none,
    update(set, { docChanged, effects, state: { doc } }) {
      const given = effects.findLast((each) => each.is(effect));
      if (!given) return docChanged ? Decoration.none : set;
      const { at = null, line = [], group = [] } = (given.value as Highlight | undefined) ?? {};
      const spans = { line, group, at: at === null ? [] : [{ start: at, end: at }] };
      const ranges = [];
      for (const [kind, ofKind] of Object.entries(spans)) {
        const decoration = Decoration.line({ class: `${prefix}-${kind}` });
        for (const { start, end } of ofKind) {
          for (let row = start; row <= Math.min(end, doc.lines); row++)
            ranges.push(decoration.range(doc.line(row).from));
        }
      }
      return Decoration.set(ranges, true);
    },
    provide: (field) => EditorView.decorations.from(field),
  });
}

/** `changed` is called when the user has set or cleared a breakpoint. */
export function marks(changed: () => void): Extension {
  const toggle = (view: EditorView, at: number) => {
    const [lines, { number }] = [breakpointLines(view.state), view.state.doc.lineAt(at)];
    const wanted = lines.includes(number) ? lines.filter((line) => line !== number) : [...lines, number];
    view.dispatch({ effects: setBreakpoints.of(wanted) });
    changed();
    return true;
  };
  const domEventHandlers = { click: (view: EditorView, line: { from: number }) => toggle(view, line.from) };
  return [
    breakpoints,
    gutter({
      class: "breakpoints",
      markers: (view) => view.state.field(breakpoints),
      renderEmptyElements: true,
      domEventHandlers,
    }),
    lineNumbers({ domEventHandlers }),
    keymap.of([{ key: "F9", run: (view) => toggle(view, view.state.selection.main.head) }]),
    highlighter("here", setHighlight),
    highlighter("related", setRelated),
  ];
}
