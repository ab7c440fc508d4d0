// What the commands use of checkpoints. It is loaded only when one is named.
export { Checkpoint, makeFolder } from "./checkpoint.js";
export { collectParts, formatRanges, unfinishedShards } from "./collect.js";
export { FileJournal } from "./journal.js";
export { Part } from "./part.js";
export { replay } from "./replay.js";
