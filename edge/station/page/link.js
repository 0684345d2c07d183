// The socket to the station. We ask for each frame, so none can be older than its question.

import { needsToken } from "./access.js";

const LOST_MS = 4000;
const HANG_UP_MS = 10000;
const RETRY_MS = 1000;

export class Link {
  #socket = null;
  #askedAt = performance.now();
  #currentAt = performance.now(); // what we show is at least this new
  #hasFailed = false;
  #retryAt = 0;
  #listener;
  isSignedOut = false;

  // The listener has onFrame(frame, isFirst), onLoss() and openBed().
  constructor(listener) {
    this.#listener = listener;
    this.#connect();
  }

  get isLost() {
    return this.#hasFailed || performance.now() - this.#currentAt > LOST_MS;
  }

  send(request) {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(request));
  }

  // Call often: a socket whose other end has vanished reports nothing.
  check() {
    if (this.#socket && performance.now() - this.#askedAt > HANG_UP_MS) this.drop();
    else if (!this.#socket && performance.now() > this.#retryAt) this.#connect();
  }

  #connect() {
    const socket = (this.#socket = new WebSocket(new URL("live", location).href.replace(/^http/, "ws")));
    let isFirst = true;
    this.#askedAt = performance.now();
    socket.onopen = () => this.#ask();
    socket.onclose = async () => {
      this.drop();
      this.isSignedOut = await needsToken();
    };
    socket.onmessage = ({ data }) => {
      [this.#currentAt, this.#hasFailed, this.isSignedOut] = [this.#askedAt, false, false];
      this.#listener.onFrame(JSON.parse(data), isFirst);
      isFirst = false;
      this.#ask(); // not if the frame could not be shown: the page then counts as lost, and starts again
    };
  }

  #ask() {
    this.#askedAt = performance.now();
    this.send({ next: this.#listener.openBed() });
  }

  drop() {
    if (!this.#socket) return;
    this.#socket.onclose = this.#socket.onmessage = null;
    this.#socket.close();
    [this.#socket, this.#hasFailed] = [null, true];
    this.#retryAt = performance.now() + RETRY_MS;
    this.#listener.onLoss();
  }
}
