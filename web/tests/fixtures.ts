// Serves the site below a path, as a plain host would, and gives each test the page.

import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { basename, extname, join } from "node:path";

import { type Locator, type Page, test as base, expect } from "@playwright/test";

const MEDIA_TYPES: Record<string, string> = {
  ".html": "text/html",
  ".js": "text/javascript",
  ".css": "text/css",
  ".svg": "image/svg+xml",
};

export class Playground {
  readonly verdict: Locator;
  readonly view: Locator;

  constructor(readonly page: Page) {
    this.verdict = page.locator("#verdict");
    this.view = page.getByRole("tabpanel");
  }

  editor(name: "Test" | "Model" | "Included file, read-only"): Locator {
    return this.page.getByRole("textbox", { name, exact: true });
  }

  async paste(name: "Test" | "Model", text: string): Promise<void> {
    await this.editor(name).press("ControlOrMeta+a");
    await this.page.keyboard.insertText(text);
  }

  async pick(list: "Test" | "Model", option: string): Promise<void> {
    await this.page.getByRole("combobox", { name: list }).selectOption(option);
  }

  async open(tab: string): Promise<void> {
    await this.page.getByRole("tab", { name: tab }).click();
  }

  async settled(): Promise<void> {
    await expect(this.page.locator("#results")).toHaveAttribute("data-state", "done");
  }

  selection(): Promise<string> {
    return this.page.evaluate(() => String(getSelection()));
  }
}

export const test = base.extend<{ playground: Playground }, { site: string }>({
  site: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads the pattern
    async ({}, use): Promise<void> => {
      const folder = process.env.DROVER_SITE;
      if (folder === undefined) throw new Error("DROVER_SITE has to name what web/build wrote");
      const server = createServer((request, response) => {
        const name = basename(new URL(request.url ?? "", "http://site").pathname);
        const type = MEDIA_TYPES[extname(name)] ?? "application/octet-stream";
        readFile(join(folder, name)).then(
          (bytes) => response.writeHead(200, { "content-type": type }).end(bytes),
          () => response.writeHead(404).end(),
        );
      });
      await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
      await use(`http://127.0.0.1:${(server.address() as AddressInfo).port}/drover/`);
      server.close();
    },
    { scope: "worker" },
  ],

  /** Any test fails if the page reports an error, or asks another host for anything. */
  playground: async ({ page, site }, use): Promise<void> => {
    const faults: string[] = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
    page.on("request", (it) => it.url().startsWith(site) || faults.push(it.url()));
    await page.goto(`${site}index.html`);
    const playground = new Playground(page);
    await playground.settled();
    await use(playground);
    expect(faults).toEqual([]);
  },
});
