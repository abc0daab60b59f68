// What the page and its worker say to each other.

import type { Adapter, Benchmarked, PaneReport } from "./supple.js";

/** A built-in scene, or a visitor's files, of which `name` is the mesh or the scene. */
export interface Subject {
  /** Differs between subjects whose scenes differ. */
  id: string;
  name: string;
  files: File[];
  /** What becomes of a bare mesh. */
  stance: "poked" | "dropped";
}

/** What is to be shown. A variant is a method's name, `scene` for the scene's own, or `no-network`. */
export interface Choice {
  subject: Subject;
  /** One for each pane. */
  variants: string[];
}

/** Pixels are the canvas's own. */
export type Gesture =
  | { kind: "grab" | "grabCollider" | "moveBy" | "poke"; x: number; y: number }
  | { kind: "zoom"; notches: number }
  | { kind: "release" | "reset" };

export type Command =
  | Gesture
  | { kind: "start"; canvas: OffscreenCanvas }
  | { kind: "resize"; width: number; height: number }
  | { kind: "pause"; isPaused: boolean }
  | { kind: "show"; choice: Choice }
  | { kind: "benchmark"; methods: string[]; steps?: number };

export type Notice =
  | { kind: "started"; adapter: Adapter }
  | { kind: "progress"; stage: string; done: number; total: number }
  | { kind: "message"; level: "note" | "warning"; text: string }
  | { kind: "frame"; reports: PaneReport[]; steps: number }
  | { kind: "benchmarked"; results: Benchmarked }
  | { kind: "failed"; text: string; isFatal: boolean }
  /** Ends every `show` and `benchmark`, with what is on the canvas now. */
  | { kind: "idle"; shown?: Choice };
