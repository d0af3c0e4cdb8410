// The cross-check and the profile. Each is a run of its own, in a worker that its dialog can end.

import { Core, Ended } from "./core.js";
import { byId, count, fill, make } from "./dom.js";
import type { Document, NamedFile, Profile } from "./protocol.js";

async function report(
  title: string,
  toolchains: NamedFile[],
  work: (core: Core) => Promise<HTMLElement[]>,
): Promise<void> {
  const [dialog, body, core] = [byId<HTMLDialogElement>("report"), byId("report-body"), new Core(toolchains)];
  const show = (closing: string, ...parts: HTMLElement[]) => {
    byId("report-close").textContent = closing;
    fill(body, ...parts);
  };
  byId("report-title").textContent = title;
  show("Stop", make("p", "Running the whole program…"));
  dialog.onclose = () => dialog.open || core.end();
  dialog.showModal();
  try {
    show("Close", ...(await work(core)));
  } catch (error) {
    if (!(error instanceof Ended)) show("Close", make("pre.bad", (error as Error).message));
  }
  core.end();
}

export function crossCheck(document: Document, toolchains: NamedFile[]): Promise<void> {
  return report("Cross-check", toolchains, async (core) => {
    const { agrees, text } = await core.ask("crossCheck", { document });
    const verdict = agrees
      ? make("strong.good", "The machines agree.")
      : make("strong.bad", "The machines differ.");
    return [make("p", verdict), make("pre", text)];
  });
}

function tables({ ending, instructions, procedures, lines }: Profile): HTMLElement[] {
  const number = (value: number) => make("td.number", value.toLocaleString("en"));
  const share = (part: number) => {
    const percent = `${((100 * part) / Math.max(instructions, 1)).toFixed(1)}%`;
    const cell = make("td.number.share", percent);
    cell.style.setProperty("--share", percent);
    return cell;
  };
  const table = (headings: string[], rows: HTMLElement[][]) =>
    make(
      "table",
      make("tr", ...headings.map((heading) => make("th", heading))),
      ...rows.map((row) => make("tr", ...row)),
    );
  return [
    make("p", `The run took ${count(instructions, "instruction")}.`),
    ...(ending.kind === "fault" ? [make("pre.bad", ending.text)] : []),
    table(
      ["Itself", "With calls", "Entries", "Procedure"],
      procedures.map(({ name, own, total, calls }) => [
        share(own),
        share(total),
        number(calls),
        make("td.code", name),
      ]),
    ),
    table(
      ["Itself", "Instructions", "Line", "Text"],
      lines.map((line) => [
        share(line.own),
        number(line.own),
        number(line.number),
        make("td.code", line.text),
      ]),
    ),
  ];
}

export function profile(document: Document, toolchains: NamedFile[]): Promise<void> {
  return report("Profile", toolchains, async (core) => tables(await core.ask("profile", { document })));
}
