// usage: node bundle.js MODULE FOLDER
// Puts the page, its scripts and the compiled library into the folder, and checks their size.

import { createHash } from "node:crypto";
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import process from "node:process";
import { gzipSync } from "node:zlib";

import { buildSync } from "esbuild";

const MOST_COMPRESSED_BYTES = 1_500_000;

/**
 * The notices that the licences of the bundled packages ask for.
 * @param {string[]} inputs
 * @returns {string}
 */
function licences(inputs) {
  const folders = inputs.flatMap((path) => /^node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []);
  const notices = [...new Set(folders)].sort().map((folder) => {
    const file = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
    if (file === undefined) throw new Error(`${folder} has no licence file`);
    return `${folder.replace("node_modules/", "")}\n\n${readFileSync(join(folder, file), "utf8")}`;
  });
  return notices.join("\n----\n\n");
}

/**
 * @param {string} module
 * @param {string} site
 * @returns {Map<string, Buffer>}
 */
function siteFiles(module, site) {
  const { outputFiles, metafile } = buildSync({
    entryPoints: ["src/main.ts", "src/worker.ts", "src/style.css"],
    loader: { ".yaml": "text", ".litmus": "text", ".chr": "text", ".cat": "text" },
    target: "es2022",
    bundle: true,
    minify: true,
    metafile: true,
    write: false,
    outdir: site,
  });
  const files = new Map(outputFiles.map((it) => [basename(it.path), Buffer.from(it.contents)]));
  files.set("drover.wasm", Buffer.from(readFileSync(module)));
  const hash = createHash("sha256").update(Buffer.concat([...files.values()]));
  const version = hash.digest("hex").slice(0, 12);
  const page = readFileSync("src/index.html", "utf8").replaceAll("?VERSION", `?${version}`);
  files.set("index.html", Buffer.from(page));
  files.set("icon.svg", Buffer.from(readFileSync("src/icon.svg")));
  files.set("licences.txt", Buffer.from(licences(Object.keys(metafile.inputs))));
  return files;
}

const [module, site] = process.argv.slice(2);
if (module === undefined || site === undefined) throw new Error("usage: bundle.js MODULE FOLDER");
let compressed = 0;
for (const [name, bytes] of siteFiles(module, site)) {
  writeFileSync(join(site, name), bytes);
  compressed += gzipSync(bytes).length;
}
process.stdout.write(`${site}: ${Math.round(compressed / 1000)} kB with gzip\n`);
if (compressed > MOST_COMPRESSED_BYTES) throw new Error("the site has grown past 1.5 MB");
