// In the worker: steps a viewer in time with the clock, and paints it.

/** @import { Gesture, Notice } from "./protocol.js" */
/** @import { PaneReport, Viewer } from "./supple.js" */

/** The most milliseconds of stepping between two pictures, after the first step. */
const FRAME_BUDGET = 25;
/** The most seconds by which the simulation may fall behind the clock before it gives those up. */
const MOST_LAG = 0.1;

export class Player {
  /** The canvas's size in pixels, and whether steps are taken. They outlast a player. */
  static settings = { width: 1, height: 1, isPaused: false };

  /** Whether a picture is due even if no step is. */
  isStale = true;

  #steps = 0;
  /** The seconds that are yet to be simulated. */
  #lag = 0;
  /** @type {PaneReport[]} */
  #reports = [];
  /** Until the visitor takes a hand, the scene plays over and over. */
  #isReplaying = true;
  #hasFailed = false;
  #isRunning = false;
  /** @type {Promise<void> | undefined} */
  #loop;

  /**
   * @param {Viewer} viewer
   * @param {{dt: number, steps: number}} timing The seconds between steps, and the steps of one play.
   * @param {(notice: Notice) => void} tell
   * @param {(error: unknown) => void} fail
   */
  constructor(viewer, { dt, steps }, tell, fail) {
    this.viewer = viewer;
    this.dt = dt;
    this.length = steps;
    this.tell = tell;
    this.fail = fail;
  }

  start() {
    this.#isRunning = true;
    this.#loop ??= this.#run();
  }

  /** Resolves when the viewer is no longer in use. */
  async stop() {
    this.#isRunning = false;
    await this.#loop;
    this.#loop = undefined;
    await this.viewer.release();
  }

  /** Comes after the viewer has gone back to its start. */
  rewind() {
    this.#steps = 0;
    this.#reports = [];
    this.#isReplaying = true;
    this.#hasFailed = false;
    this.isStale = true;
  }

  /** @param {Gesture} gesture */
  async apply(gesture) {
    switch (gesture.kind) {
      case "grab":
      case "poke":
        if (await this.viewer[gesture.kind](gesture.x, gesture.y)) {
          this.#isReplaying = false;
        }
        break;
      case "grabCollider":
        this.#isReplaying = false;
        await this.viewer.grabCollider(gesture.x, gesture.y);
        break;
      case "moveBy":
        await this.viewer.moveBy(gesture.x, gesture.y);
        break;
      case "zoom":
        await this.viewer.zoom(gesture.notches);
        break;
      case "release":
        await this.viewer.release();
        break;
      case "reset":
        await this.viewer.reset();
        this.rewind();
    }
    this.isStale = true;
  }

  async #run() {
    let before = performance.now();
    while (this.#isRunning) {
      const now = performance.now();
      try {
        await this.#frame((now - before) / 1000);
      } catch (error) {
        this.#hasFailed = true;
        this.fail(error);
      }
      before = now;
      await nextFrame();
    }
  }

  /** @param {number} seconds Since the last frame began. */
  async #frame(seconds) {
    const { width, height, isPaused } = Player.settings;
    const isAtRest = this.#reports.length === 0;
    const count = isPaused || this.#hasFailed || isAtRest ? 0 : this.#takeDueSteps(seconds);
    if (count === 0 && !this.isStale) {
      return;
    }
    this.isStale = false;

    // A static scene has one step, and nothing to replay.
    if (count > 0 && this.#isReplaying && this.length > 1 && this.#steps >= this.length) {
      await this.viewer.reset();
      this.#steps = 0;
    }
    this.#reports = await this.viewer.step(count);
    this.#steps += count;
    await this.viewer.paint(width, height);
    this.tell({ kind: "frame", reports: this.#reports, steps: this.#steps });
  }

  /**
   * As many as keep up with the clock, and fit in a frame.
   * @param {number} seconds
   */
  #takeDueSteps(seconds) {
    this.#lag = Math.min(this.#lag + seconds, this.dt + MOST_LAG);
    const cost = this.#reports.reduce((sum, report) => sum + report.ms_per_step, 0);
    const affordable = cost > 0 ? Math.max(1, Math.floor(FRAME_BUDGET / cost)) : 1;
    const count = Math.min(Math.floor(this.#lag / this.dt), affordable);
    this.#lag -= count * this.dt;
    return count;
  }
}

/** A hidden tab has no frames, so nothing is simulated there. */
function nextFrame() {
  return new Promise((resolve) => requestAnimationFrame(resolve));
}
