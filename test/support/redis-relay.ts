import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { Redis } from 'ioredis';
import { createClient } from 'redis';
import { REDIS_URL } from './environment.js';
import { cleanUp } from './lifecycle.js';

/** Clients that reconnect at once. */
export const CLIENTS = {
  async 'node-redis'(url: string) {
    const client = await createClient({ url, socket: { reconnectStrategy: 5 } })
      .on('error', () => {})
      .connect();
    cleanUp(() => client.destroy());
    return client;
  },
  async ioredis(url: string) {
    const client = new Redis(url, { retryStrategy: () => 5 }).on('error', () => {});
    cleanUp(() => client.disconnect());
    await client.ping();
    return client;
  },
};

/** A TCP relay in front of Redis, in which a test can hold commands back, lose answers and cut connections. */
export async function startRelay() {
  const sockets = new Set<Socket>();
  let held: (() => void)[] | undefined;
  let isCut = false;
  let trap: { left: number; fault: 'lose' | 'stall' } | undefined;
  const drop = () => sockets.forEach((socket) => socket.destroy());

  const { hostname, port } = new URL(REDIS_URL);
  const server = createServer((client) => {
    if (isCut) return void client.destroy();
    const redis = connect(Number(port || 6379), hostname);
    let losesAnswer = false;
    for (const socket of [client, redis]) {
      sockets.add(socket.setNoDelay().on('error', () => {}));
      socket.on('close', () => [client, redis].forEach((one) => sockets.delete(one.destroy())));
    }
    client.on('data', (data) => {
      if (trap && /\r\neval\r\n/i.test(data.toString()) && --trap.left === 0) {
        if (trap.fault === 'lose') losesAnswer = true;
        else held = [];
      }
      if (held) held.push(() => redis.write(data));
      else redis.write(data);
    });
    redis.on('data', (data) => (losesAnswer ? client.destroy() : client.write(data)));
  });
  await new Promise<void>((done) => server.listen(0, '127.0.0.1', done));
  cleanUp(() => (drop(), server.close()));

  return {
    url: Object.assign(new URL(REDIS_URL), { host: `127.0.0.1:${(server.address() as AddressInfo).port}` })
      .href,
    /** Commands wait here until `heal`, and then run. */
    stall: () => void (held = []),
    cut: () => ((isCut = true), drop()),
    /** At the nth script from now, either stalls, or lets it run and drops the connection in place of its answer. */
    atScript: (left: number, fault: 'lose' | 'stall') => void (trap = { left, fault }),
    /** Ends every fault. Gives whether the script that `atScript` waited for had come. */
    heal() {
      const sprung = trap !== undefined && trap.left <= 0;
      for (const send of held ?? []) send();
      [held, trap, isCut] = [undefined, undefined, false];
      return sprung;
    },
  };
}
