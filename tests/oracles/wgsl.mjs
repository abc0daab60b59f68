// Compiles each .wgsl with the WebGPU of headless Chromium, whose compiler is not naga.

import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { basename, join } from "node:path";

const { chromium } = createRequire(join(process.env.PACKAGES, "index.js"))("playwright-core");

// WebGPU is only offered to a secure origin, which the loopback address is.
const server = createServer((_, response) => response.writeHead(200, { "content-type": "text/html" }).end());
await new Promise((ready) => server.listen(0, "127.0.0.1", ready));
const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM,
  args: ["--enable-unsafe-webgpu", "--use-webgpu-adapter=swiftshader", "--disable-quic", "--disable-background-networking"],
});
const page = await browser.newPage();
await page.goto(`http://127.0.0.1:${server.address().port}`);

const files = process.argv.slice(2);
const faults = await page.evaluate(
  async (sources) => {
    const device = await (await navigator.gpu?.requestAdapter())?.requestDevice();
    if (!device) return null;
    const check = async (code) => {
      const { messages } = await device.createShaderModule({ code }).getCompilationInfo();
      const describe = (own) => `${own.message}\n      ${code.split("\n")[own.lineNum - 1]?.trim()}`;
      return messages.some((own) => own.type === "error") ? messages.map(describe).join("\n    ") : "";
    };
    return Promise.all(sources.map(check));
  },
  await Promise.all(files.map((file) => readFile(file, "utf8"))),
);
await browser.close();
server.close();

if (!faults) {
  console.error("FAIL  Chromium has no WebGPU adapter");
  process.exit(1);
}
faults.forEach((fault, index) => fault && console.error(`FAIL  ${basename(files[index])}: ${fault}`));
console.log(`${faults.filter((fault) => !fault).length} of ${files.length} kernels compile in Chromium`);
process.exit(faults.some(Boolean) ? 1 : 0);
