// Builds the page into dist/. With --serve, it then serves that on this computer.

import { execFileSync } from "node:child_process";
import { copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build, context } from "esbuild";
import { samples } from "./samples.js";

const target = "wasm32-unknown-unknown";
process.chdir(import.meta.dirname);

/** @param {string[]} words */
function cargo(...words) {
  const command = process.env.CARGO ?? "cargo";
  return execFileSync(command, [...words, "--locked"], {
    stdio: ["ignore", "pipe", "inherit"],
    encoding: "utf8",
    maxBuffer: 64 << 20,
  });
}

/** @param {string} name @param {string} directory */
function licence(name, directory) {
  const files = readdirSync(directory, { withFileTypes: true }).filter(
    (it) => it.isFile() && /^(licen[cs]e|copying|unlicense)/i.test(it.name),
  );
  return [`======== ${name}`, ...files.map((it) => readFileSync(join(directory, it.name), "utf8"))].join(
    "\n\n",
  );
}

/** The licences of twinvm, and of the crates and the packages that go into the page. */
function licences(/** @type {string[]} */ bundled) {
  const tree = cargo(
    "tree",
    "-p",
    "twinvm-playground",
    "--target",
    target,
    "--edges",
    "normal,no-proc-macro",
    "--prefix",
    "none",
  );
  const crates = metadata.packages.filter((it) => it.source && tree.includes(`\n${it.name} v${it.version}`));
  const packages = new Set(
    bundled.flatMap((path) => /^node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? []),
  );
  return [
    licence("twinvm", ".."),
    ...crates.map((it) => licence(`${it.name} ${it.version}`, join(it.manifest_path, ".."))),
    ...[...packages].map((name) => licence(name, join("node_modules", name))),
  ].join("\n\n");
}

cargo("build", "-p", "twinvm-playground", "--profile", "web", "--target", target);
/** @type {{ target_directory: string, packages: Record<"name" | "version" | "source" | "manifest_path", string>[] }} */
const metadata = JSON.parse(cargo("metadata", "--format-version", "1", "--filter-platform", target));

rmSync("dist", { recursive: true, force: true });
const { metafile } = await build({
  entryPoints: ["page/main.ts", "page/worker.ts", "page/style.css"],
  outdir: "dist",
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  metafile: true,
  define: { SAMPLES: JSON.stringify(samples.map(({ about, document }) => ({ about, document }))) },
});
copyFileSync("page/index.html", "dist/index.html");
copyFileSync(join(metadata.target_directory, target, "web", "twinvm_playground.wasm"), "dist/twinvm.wasm");
writeFileSync("dist/licences.txt", licences(Object.keys(metafile.inputs)));

if (process.argv.includes("--serve")) {
  const { port } = await (await context({})).serve({ servedir: "dist", host: "127.0.0.1" });
  console.log(`The playground is at http://127.0.0.1:${port}/`);
}
