import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import { Worker } from "node:worker_threads";
import { messageOf } from "../errors.js";
import type { Platform } from "../platform.js";
import { requestDawnAdapter } from "./dawn.js";

export const nodePlatform: Platform = {
  cores: availableParallelism,

  startWorker(handler, { onMessage, onDeath }) {
    const source = `const { parentPort } = require("node:worker_threads"); const handle = ${handler};
      parentPort.on("message", (message) => parentPort.postMessage(...handle(message)));`;
    // The parent's flags, such as --input-type=module, would change how the source is read.
    const worker = new Worker(source, { eval: true, execArgv: [] });
    worker.on("message", onMessage);
    worker.on("error", (error) => onDeath(messageOf(error)));
    worker.on("exit", (code) => onDeath(`it exited with code ${code}`));
    return {
      post: (message) => worker.postMessage(message),
      setBusy: (busy) => (busy ? worker.ref() : worker.unref()),
      terminate: () => void worker.terminate(),
    };
  },

  requestAdapter: requestDawnAdapter,

  sheetReader:
    (directory = ".") =>
    async (file, wanted) => {
      const { readSheet } = await import("./sheet.js");
      return readSheet(resolve(directory, file), file, wanted);
    },
};
