import { DeviceError } from "../../errors.js";
import type { Verification } from "../result.js";

/** The GPU computed something other than the CPU did, by more than round-off explains. */
export class VerificationError extends DeviceError {
  override readonly name = "VerificationError";
  constructor(readonly verification: Verification) {
    super(`verification disagrees: ${verification.message}`);
  }
}
