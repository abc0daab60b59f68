// The page's end of the worker. A worker that is busy cannot listen, so work is cancelled by replacing it.

/** @import { Command, Notice } from "./protocol.js" */

/** More pixels than this to a CSS pixel cost time, and show little. */
const MOST_DENSITY = 2;

export class Engine {
  /** Whether a `show` or a `benchmark` has yet to end. */
  isBusy = false;
  /** Whether the worker has failed for good, so that the next job gets a new one. */
  isBroken = false;

  /** @type {Worker | undefined} */
  #worker;
  #isPaused = false;

  /**
   * @param {HTMLElement} frame The element that the canvas fills.
   * @param {(notice: Notice) => void} listener
   */
  constructor(frame, listener) {
    this.frame = frame;
    this.listener = listener;
    new ResizeObserver(() => this.#resize()).observe(frame);
  }

  /** The canvas's pixels in one of the page's. */
  get density() {
    return Math.min(devicePixelRatio, MOST_DENSITY);
  }

  /** @param {Command} command */
  send(command) {
    if (command.kind === "pause") {
      this.#isPaused = command.isPaused;
    }
    this.#worker?.postMessage(command);
  }

  /**
   * Starts a long job, in place of any that is running.
   * @param {Command & {kind: "show" | "benchmark"}} command
   */
  begin(command) {
    if (!this.#worker || this.isBusy || this.isBroken) {
      this.#replaceWorker();
    }
    this.isBusy = true;
    this.send(command);
  }

  /** Ends the worker, and whatever it does. */
  stop() {
    this.#worker?.terminate();
    this.#worker = undefined;
    this.isBusy = false;
  }

  #replaceWorker() {
    this.stop();
    this.isBroken = false;
    const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
    worker.onmessage = ({ data }) => worker === this.#worker && this.#hear(data);
    worker.onerror = (event) => this.#crash(event.message || "the page's worker did not load");
    this.#worker = worker;

    // A canvas can be handed over only once.
    const old = /** @type {HTMLCanvasElement} */ (this.frame.querySelector("canvas"));
    const fresh = /** @type {HTMLCanvasElement} */ (old.cloneNode());
    old.replaceWith(fresh);
    const canvas = fresh.transferControlToOffscreen();
    worker.postMessage({ kind: "start", canvas }, [canvas]);
    this.#resize();
    this.send({ kind: "pause", isPaused: this.#isPaused });
  }

  /** @param {Notice} notice */
  #hear(notice) {
    if (notice.kind === "failed" && notice.isFatal) {
      // The first message names the cause, and those after it only follow from that.
      if (this.isBroken) {
        return;
      }
      this.isBroken = true;
    }
    this.isBusy &&= notice.kind !== "idle";
    this.listener(notice);
  }

  /**
   * A job that has trapped, as when memory runs out, never ends by itself.
   * @param {string} text
   */
  #crash(text) {
    this.#hear({ kind: "failed", text: `Supple has stopped, perhaps for lack of memory: ${text}`, isFatal: true });
    this.stop();
    this.listener({ kind: "idle" });
  }

  #resize() {
    const { width, height } = this.frame.getBoundingClientRect();
    this.send({ kind: "resize", width: Math.round(width * this.density), height: Math.round(height * this.density) });
  }
}
