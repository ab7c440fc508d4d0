// What differs between a browser and Node. The browser's is the default; the Node entry point installs its own.
import { StudyError } from "./errors.js";
import type { SheetReader } from "./study/table.js";

export interface WorkerHandle {
  post(message: unknown): void;
  /** Says whether the worker should keep the process alive. */
  setBusy(busy: boolean): void;
  terminate(): void;
}

export interface WorkerEvents {
  onMessage(message: unknown): void;
  onDeath(reason: string): void;
}

export interface Platform {
  cores(): number;
  /** `handler` is the source of a function from a message to `[reply, buffers to transfer]`. */
  startWorker(handler: string, events: WorkerEvents): WorkerHandle;
  /** Resolves to an adapter, or to the reason why there is none. */
  requestAdapter(options: { allowSoftware: boolean }): Promise<GPUAdapter | string>;
  /** Reads tables whose relative paths start at `directory`. */
  sheetReader(directory?: string): SheetReader;
}

export const platform: Platform = {
  cores: () => globalThis.navigator?.hardwareConcurrency ?? 2,

  // A worker made from a blob needs nothing of a bundler, and no cross-origin isolation.
  startWorker(handler, { onMessage, onDeath }) {
    const source = `const handle = ${handler}; onmessage = ({ data }) => postMessage(...handle(data));`;
    const url = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
    const worker = new Worker(url);
    worker.onmessage = ({ data }) => onMessage(data);
    worker.onerror = (event) => onDeath(event.message ?? "the page may forbid workers from blob: URLs");
    return {
      post: (message) => worker.postMessage(message),
      setBusy: () => {},
      terminate() {
        worker.terminate();
        URL.revokeObjectURL(url);
      },
    };
  },

  async requestAdapter() {
    const gpu = globalThis.navigator?.gpu;
    if (!gpu) return "this browser has no WebGPU, or the page is not served from https or localhost";
    return (
      (await gpu.requestAdapter({ powerPreference: "high-performance" })) ?? "the browser offers no WebGPU adapter"
    );
  },

  sheetReader: () => (file) =>
    Promise.reject(
      new StudyError("a browser cannot open files by name. Put the values into the study.", { path: file }),
    ),
};
