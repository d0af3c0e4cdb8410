// Holds the document, and connects the page's controls.

import { Columns } from "./columns.js";
import { Core, Ended } from "./core.js";
import { button, byId, fill, make, notify } from "./dom.js";
import { droppedFiles, pickedFiles } from "./dropping.js";
import { Inputs, Outputs } from "./files.js";
import { BLANK, documentIn, type Kept, linkTo, recall, remember } from "./keeping.js";
import { type Document, LANGUAGES, type Language, type Move } from "./protocol.js";
import { crossCheck, profile } from "./reports.js";
import { Session } from "./session.js";
import { Toolchains } from "./toolchains.js";

/** The build supplies these. */
declare const SAMPLES: { about: string; document: Document }[];

const samples = SAMPLES;
/** More than an editor can be used with. */
const LARGEST_FILE = 16 << 20;

let kept: Kept = recall() ?? { document: samples[0]?.document ?? BLANK, isOwn: false };

function complain(error: unknown): void {
  if (!(error instanceof Ended)) notify(error);
}

const toolchains = new Toolchains(() => session.renew());
const outputs = new Outputs();
const inputs = new Inputs(
  () => kept.document,
  (file, text) => edit({ [file]: text }),
);
const columns = new Columns({
  breakpointsChanged: (view) => session.setBreakpoints(view).catch(complain),
  cursorMoved: (view, line) => session.relate(view, line).catch(complain),
  // The old Pascal has nothing to do with P-Code that is wholly new.
  edited: (text, isWhole) => edit(isWhole ? { text, pascal: "", dbginfo: "" } : { text }),
  languageChosen: (language) => open({ ...kept, document: { ...kept.document, language } }),
  editPascal() {
    const { document } = kept;
    if (toolchains.lacking("pascal")) toolchains.open();
    else
      replace(
        { ...document, language: "pascal", text: document.pascal, pascal: "", dbginfo: "" },
        "the Pascal",
      );
  },
});
const session = new Session({ document: () => kept.document, columns, outputs, toolchains });

function isSame(one: Document, other: Document): boolean {
  return (Object.keys(BLANK) as (keyof Document)[]).every((key) => one[key] === other[key]);
}

function keep(next: Kept): void {
  const isGivenUp = kept.isOwn;
  kept = next;
  try {
    remember(kept, isGivenUp);
  } catch {
    notify("The browser will not keep this text, so copy it before you leave.");
  }
  for (const [index, chip] of [...byId("samples").querySelectorAll("button")].entries()) {
    chip.ariaPressed = String(isSame(kept.document, samples[index]?.document ?? BLANK));
  }
  byId("cross-check").hidden = !["pcode", "pascal"].includes(kept.document.language);
}

function edit(changes: Partial<Document>): void {
  keep({ document: { ...kept.document, ...changes }, isOwn: true });
  session.restart(true);
}

function open(next: Kept): void {
  keep(next);
  columns.open(kept.document);
  inputs.show();
  outputs.reset();
  session.restart();
}

/** Opens another document, unless the user would rather keep what they have typed. */
function replace(document: Document, what: string): void {
  if (!kept.isOwn) {
    open({ document, isOwn: false });
  } else if (!isSame(document, kept.document)) {
    byId("replacement").textContent = what;
    byId("replace").onclick = () => open({ document, isOwn: false });
    byId<HTMLDialogElement>("question").showModal();
  }
}

async function openFiles(files: File[]): Promise<void> {
  const large = files.find(({ size }) => size > LARGEST_FILE);
  if (large) throw new Error(`${large.name} is larger than 16 MiB, which is the limit here.`);
  const named = await Promise.all(
    files.map(async (file) => ({ name: file.name, bytes: await file.arrayBuffer() })),
  );
  const document = await Core.borrow((core) => core.send("open", named));
  replace(document, document.name);
}

async function addToolchain(files: File[]): Promise<void> {
  const refusal = byId("toolchain-refusal");
  toolchains.open();
  fill(refusal);
  await toolchains.add(files).catch((error: Error) => fill(refusal, error.message));
}

async function followLink(): Promise<void> {
  const { hash, pathname, search } = location;
  // Otherwise a reload would offer the link's text again, in place of the user's changes to it.
  history.replaceState(null, "", pathname + search);
  const document = await documentIn(hash);
  if (document) replace(document, "the link's program");
}

async function share(): Promise<void> {
  const field = byId<HTMLInputElement>("link");
  field.value = await linkTo(kept.document);
  byId<HTMLDialogElement>("sharing").showModal();
  field.select();
}

function listSamples(): void {
  const group = (language: Language) => {
    const own = samples.filter(({ document }) => document.language === language);
    const chips = own.map(({ about, document }) =>
      button(document.name, () => replace(document, "the sample"), about),
    );
    const element = make("div", make("span.aside", LANGUAGES[language]), ...chips);
    return Object.assign(element, { role: "group", ariaLabel: `Samples in ${LANGUAGES[language]}` });
  };
  fill(byId("samples"), ...[...new Set(samples.map(({ document }) => document.language))].map(group));
}

function connectButtons(): void {
  const actions: Record<string, () => unknown> = {
    stop: () => session.stop(),
    restart: () => session.restart(),
    "cross-check": () => crossCheck(kept.document, toolchains.files),
    profile: () => profile(kept.document, toolchains.files),
    new: () => replace({ ...BLANK, language: kept.document.language }, "an empty program"),
    share: () => share().catch(notify),
    copy: () => navigator.clipboard?.writeText(byId<HTMLInputElement>("link").value),
    "show-toolchains": () => toolchains.open(),
    "show-help": () => byId<HTMLDialogElement>("help").showModal(),
  };
  for (const [id, action] of Object.entries(actions)) byId(id).onclick = action;
  for (const control of document.querySelectorAll<HTMLElement>("[data-move]")) {
    const move = { extent: control.dataset.move, back: "back" in control.dataset } as Move;
    control.onclick = () => session.move(move);
  }
}

function connectKeys(): void {
  addEventListener("keydown", (event) => {
    const control = event.ctrlKey || event.metaKey ? "Control+" : "";
    const keys = `${control}${event.shiftKey ? "Shift+" : ""}${event.key}`;
    const target = document.querySelector<HTMLElement>(`[aria-keyshortcuts~="${CSS.escape(keys)}"]`);
    if (!target || event.altKey || document.querySelector("dialog[open]")) return;
    event.preventDefault();
    target.click();
  });
}

function connectFiles(): void {
  for (const [id, take] of Object.entries({
    open: openFiles,
    "add-files": addToolchain,
    "add-folder": addToolchain,
  })) {
    const picker = byId<HTMLInputElement>(`${id}-picker`);
    byId(id).onclick = () => picker.click();
    picker.onchange = () => take(pickedFiles(picker)).catch(notify);
  }
  const isOfFiles = ({ dataTransfer }: DragEvent) => dataTransfer?.types.includes("Files");
  addEventListener("dragover", (event) => isOfFiles(event) && event.preventDefault());
  const drop = (event: DragEvent) => {
    if (!event.dataTransfer || !isOfFiles(event)) return;
    event.preventDefault();
    // The editor would insert the file's text.
    event.stopPropagation();
    const isForToolchain = (files: File[]) =>
      byId<HTMLDialogElement>("toolchains").open || files.some((file) => toolchains.isPart(file));
    droppedFiles(event.dataTransfer)
      .then((files) => (isForToolchain(files) ? addToolchain(files) : openFiles(files)))
      .catch(notify);
  };
  addEventListener("drop", drop, { capture: true });
}

listSamples();
connectButtons();
connectKeys();
connectFiles();
open(kept);
addEventListener("hashchange", () => followLink().catch(notify));
followLink().catch(notify);
