// The entry point under Node: the same API, with Dawn, worker threads and files behind it.
import { nodePlatform } from "./io/node-platform.js";
import { platform } from "./platform.js";

Object.assign(platform, nodePlatform);

// Size does not matter here, so this one file serves "liouville/analysis" too.
export * from "./analysis/index.js";
export * from "./index.js";
