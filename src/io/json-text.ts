import { randomUUID } from "node:crypto";

/** A number as JSON that reads back to the same bits. NaN, which JSON lacks, is null. */
export function jsonNumber(value: number): string {
  if (Number.isFinite(value)) return Object.is(value, -0) ? "-0.0" : String(value);
  return Number.isNaN(value) ? "null" : value > 0 ? "1e999" : "-1e999";
}

/** Like `JSON.stringify`, but −0 and the infinities survive. */
export function jsonText(value: unknown, indent?: number): string {
  const mark = randomUUID();
  const isLost = (item: unknown): item is number => Object.is(item, -0) || item === Infinity || item === -Infinity;
  const text = JSON.stringify(value, (_, item: unknown) => (isLost(item) ? mark + jsonNumber(item) : item), indent);
  return text.replace(new RegExp(`"${mark}([^"]*)"`, "g"), "$1");
}
