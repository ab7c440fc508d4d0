import { once } from "node:events";
import { existsSync } from "node:fs";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Command } from "commander";
import { messageOf, quote, RunError, StudyError } from "../errors.js";

/** The built command lies in dist/, beside the built page. */
const FOLDER = join(fileURLToPath(import.meta.url), "../demo");
const HOST = "127.0.0.1";
const USUAL_PORT = 4838;

export function addDemo(program: Command): void {
  program
    .command("demo")
    .description(`serve the demo page on ${HOST}`)
    .option("--port <n>", `0 is any free port (default: ${USUAL_PORT} if that is free)`)
    .action(({ port }: { port?: string }) => serve(port));
}

async function serve(wanted?: string): Promise<void> {
  if (wanted !== undefined && !(/^\d+$/.test(wanted) && Number(wanted) < 2 ** 16))
    throw new StudyError(`expected a port from 0 to 65535, but found ${quote(wanted)}.`, { path: "--port" });
  if (!existsSync(join(FOLDER, "index.html")))
    throw new RunError('this copy was built without the demo page. In a clone, "npm run demo" builds and serves it.');
  const [{ createServer }, { default: sirv }] = await Promise.all([import("node:http"), import("sirv")]);
  const server = createServer(sirv(FOLDER, { etag: true, maxAge: 0 }));
  const listen = (port: number): Promise<unknown> => once(server.listen(port, HOST), "listening");
  try {
    await (wanted === undefined ? listen(USUAL_PORT).catch(() => listen(0)) : listen(Number(wanted)));
  } catch (error) {
    const cause = (error as NodeJS.ErrnoException).code === "EADDRINUSE" ? "it is in use" : messageOf(error);
    throw new RunError(`cannot listen on port ${wanted ?? USUAL_PORT}: ${cause}. Choose another with --port.`);
  }
  console.log(`The demo is at http://${HOST}:${(server.address() as AddressInfo).port}/ (Ctrl-C stops it)`);
}
