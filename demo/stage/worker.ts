import { expose } from "comlink";
import { Stage } from "./stage.js";

expose(new Stage());
