import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { atEnd } from './clean-up.mjs';

/** The URL of a relay to that server, on loopback, which adds at least `ms` to every round trip. */
export async function delayed(url, defaultPort, ms) {
  const { hostname, port } = new URL(url);
  const relay = createServer({ noDelay: true }, (client) => {
    const server = connect({ host: hostname, port: Number(port) || defaultPort, noDelay: true });
    const waiting = [];
    // Timers count whole milliseconds and may fire early, so the clock decides.
    const flush = () => {
      while (waiting[0]?.due <= performance.now()) server.write(waiting.shift().chunk);
      if (waiting.length > 0) setImmediate(flush);
    };
    client.on('data', (chunk) => {
      if (waiting.push({ chunk, due: performance.now() + ms }) === 1) setTimeout(flush, ms);
    });
    server.pipe(client);
    client.on('error', () => {}).on('close', () => server.destroy());
    server.on('error', () => {}).on('close', () => client.destroy());
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => relay.close());
  return Object.assign(new URL(url), { host: `127.0.0.1:${relay.address().port}` }).href;
}
