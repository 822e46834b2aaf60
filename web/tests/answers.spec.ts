// The page's answers, set against the binary's.

import { spawnSync } from "node:child_process";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { inflateRawSync } from "node:zlib";

import { expect } from "@playwright/test";

import { test } from "./fixtures";

interface Result {
  model: string;
  executions: number;
  positive: number;
  states: unknown[];
}

/** The files that no example has yet been found to be, by their text. */
const FILES = new Map(
  ["../programs", "examples"]
    .flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)))
    .filter((path) => /\.(yaml|litmus)$/.test(path))
    .map((path) => [readFileSync(path, "utf8"), path]),
);

function drover(...words: string[]): string {
  const { stdout, error } = spawnSync("drover", words, { encoding: "utf8", maxBuffer: 1 << 28 });
  if (error !== undefined) throw error;
  return stdout.trimEnd();
}

function linkedTest(address: string): string {
  const deflated = Buffer.from(address.slice(address.indexOf("#1.") + 3), "base64url");
  return (JSON.parse(inflateRawSync(deflated).toString()) as { test: string }).test;
}

test("every example gets the binary's answers", async ({ playground, page }) => {
  const titles = await page.locator("#example optgroup option").allTextContents();
  expect(titles).toHaveLength(FILES.size);
  const shown = (id: string): Promise<string | null> =>
    page.locator(`#${id} pre`).first().textContent();
  const withoutTime = (log: string | null): string | undefined =>
    log?.replace(/^Time .*/m, "").trimEnd();
  for (const title of titles) {
    await playground.pick("Test", title);
    await expect(page.locator("#repair-panel")).toHaveAttribute("aria-busy", "false");
    await expect(page.locator("#explain-panel")).toHaveAttribute("aria-busy", "false");
    await page.getByRole("button", { name: "Copy link" }).click();
    await expect.poll(() => FILES.has(linkedTest(page.url()))).toBe(true);
    const file = FILES.get(linkedTest(page.url())) ?? "";
    FILES.delete(linkedTest(page.url()));
    const given = ["--model", await page.locator("#model").inputValue(), file];

    const result = JSON.parse(drover("run", "--format", "json", ...given)) as Result;
    await expect(playground.verdict).toContainText(
      ` of ${result.executions.toLocaleString("en")} execution`,
    );
    await expect(page.locator("#states-summary")).toHaveText(
      result.states.length.toLocaleString("en"),
    );
    if (result.states.length <= 200) {
      expect(withoutTime(await shown("states-content")), file).toBe(
        withoutTime(drover("run", ...given)),
      );
    }
    // Several threads might find another bad execution first.
    expect(await shown("verify-content"), file).toBe(drover("verify", "-j1", ...given));
    const explanation = drover("explain", "--causes", "1000", ...given);
    expect(await shown("explain-content"), file).toBe(
      explanation.replace("--unroll", "the field “Loop bound”"),
    );
  }
});

test("the row has the binary's verdict under each model", async ({ playground, page }) => {
  await playground.pick("Test", "Write-to-read causality");
  await playground.settled();
  const chips = await page.locator(".chip").evaluateAll((all) => all.map((chip) => chip.ariaLabel));
  const models = await page.locator(".chip b").allTextContents();
  expect(models.length).toBeGreaterThan(20);
  const lines = drover("run", "--format", "json", "--model", models.join(), "../programs/wrc.yaml");
  const results = lines.split("\n").map((line) => JSON.parse(line) as Result);
  expect(chips).toEqual(
    results.map((it) => `${it.model}: ${it.positive > 0 ? "allowed" : "forbidden"}`),
  );
});
