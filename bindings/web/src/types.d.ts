/** A body's name, or its index among all bodies and instances. Left out, it is the first. */
export type Body = string | number;

/** Three numbers, with `z = 0` in 2D. */
export type Vector = ArrayLike<number>;

/** Those of a mesh file. */
export type Units = "m" | "mm" | "cm" | "um" | "in" | "ft";

/** What the GPU backend runs on. */
export interface Adapter {
  name: string;
  /** Whether it runs on the CPU. */
  software: boolean;
}

/** What one body is. */
export interface BodyInfo {
  name: string;
  method: string;
  /** The copies of it; what follows is of one. */
  instances: number;
  vertices: number;
  cells: number;
  /** In kg. */
  mass: number;
  /** The unknowns of a step. */
  dofs: number;
  /** That of its model, on runs that it did not learn from. */
  held_out_error: number | null;
}

/** Totals since the start, under the names that the command line's JSON has. */
export interface Statistics {
  steps: number;
  /** Of Newton's method. */
  iterations: number;
  unconverged_steps: number;
  blocked_steps: number;
  /** How far the reduced bodies are from full order, as a share of their motion. */
  error_estimate: number | null;
  gpu_bytes: number;
  /** What the user should know, in words. */
  warnings: string[];
}

/** A body's surface on the GPU, which every step keeps up to date. */
export interface DrawBuffers {
  /** A position and a unit normal for each vertex, as `float32x3` at the offsets 0 and 12 of a stride of 24 bytes. */
  vertices: GPUBuffer;
  /** A list of triangles, as `uint32`. */
  indices: GPUBuffer;
  indexCount: number;
}

/** How one pane of a `Viewer` is doing. */
export interface PaneReport {
  method: string;
  dofs: number;
  /** The mean of the last few steps, with the wait for the GPU. */
  ms_per_step: number;
  iterations_per_step: number;
  error_estimate: number | null;
  warnings: string[];
}

/** One method on one demo. The JSON of `supple bench` has all of its keys. */
export interface BenchRow {
  scene: string;
  method: string;
  ms_per_step_mean: number;
  /** Over `full` on the same backend. */
  speedup: number;
  /** Against `full` on the CPU. */
  error: number;
  /** Of the GPU against the same method on the CPU. */
  backend_error: number | null;
  [key: string]: unknown;
}

/** What `supple bench` prints, without and with `--json`. */
export interface Benchmarked {
  table: string;
  json: { backend: string; adapter: string; results: BenchRow[]; [key: string]: unknown };
}
