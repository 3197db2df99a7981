import { Session } from 'node:inspector/promises';
import { pg } from '../harness/root.mjs';

/** What the harness can ask of a server. None costs anything until it is called. */
export function probesOf(redis) {
  const inspector = new Session();
  let commands = [];

  function record(target, method, describe) {
    const original = target[method];
    target[method] = function (...args) {
      commands.push(describe(args[0]));
      return original.apply(this, args);
    };
  }

  return {
    cpuMicroseconds() {
      const { user, system } = process.cpuUsage();
      return user + system;
    },

    memory() {
      // The second pass frees what the first one's finalizers let go.
      globalThis.gc();
      globalThis.gc();
      return process.memoryUsage();
    },

    /** At the drivers, so that no contender's own layers can hide a command. */
    recordCommands() {
      record(
        pg.Client.prototype,
        'query',
        (query) => `SQL ${/\w+/.exec(query.text ?? query)[0].toUpperCase()}`,
      );
      // The client that an app holds only inherits from the one that sends.
      if (redis) record(Object.getPrototypeOf(redis), 'sendCommand', ([name]) => `Redis ${name}`);
    },

    takeCommands() {
      const taken = commands;
      commands = [];
      return taken;
    },

    async startProfile() {
      inspector.connect();
      await inspector.post('Profiler.enable');
      await inspector.post('Profiler.setSamplingInterval', { interval: 500 });
      await inspector.post('Profiler.start');
    },

    async stopProfile() {
      const { profile } = await inspector.post('Profiler.stop');
      inspector.disconnect();
      return profile;
    },

    /** Starts the debugger, so it is for the end of a run. */
    async loadedScripts() {
      const urls = [];
      inspector.connect();
      inspector.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url));
      await inspector.post('Debugger.enable');
      inspector.disconnect();
      return urls;
    },
  };
}
