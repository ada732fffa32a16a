// Preloaded into a run that uses a cloud's client, so that a mistake fails here and reaches no real host.
const { Socket } = require("node:net");

const { connect } = Socket.prototype;
Socket.prototype.connect = function (...args) {
  const [{ host, path }] = args.flat();
  if (path || host === "127.0.0.1") return connect.apply(this, args);
  process.nextTick(() => this.destroy(new Error(`${host} is not loopback`)));
  return this;
};
