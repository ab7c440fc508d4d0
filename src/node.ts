// The entry point under Node: the same API, with Dawn, worker threads and files behind it.
import { nodePlatform } from "./io/node-platform.js";
import { platform } from "./platform.js";

Object.assign(platform, nodePlatform);

export * from "./index.js";
