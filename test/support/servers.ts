import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { vi } from 'vitest';
import { POSTGRES_URL } from './environment.js';
import { cleanUp } from './lifecycle.js';

const PATIENCE = { timeout: 60_000, interval: 50 };

async function freePorts(count: number) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'gatehouse-'));
  cleanUp(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Starts a program and waits until it prints `ready`. Gives a function that ends it, as the clean-up does. */
async function startProgram(command: string, args: string[], ready: RegExp) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'] });
  const closed = new Promise((resolve) => child.on('close', resolve));
  const stop = () => (child.kill('SIGKILL'), closed);
  cleanUp(stop);
  let output = '';
  await new Promise<void>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr])
      stream.on('data', (data) => ready.test((output += data)) && resolve());
    child.on('error', reject).on('close', () => reject(new Error(`${command} ended: ${output}`)));
  });
  return stop;
}

/** A Redis of this test's own, which it may fill, reconfigure and stop. */
export async function startRedis(settings: Record<string, string> = {}) {
  const [port, busPort] = (await freePorts(2)) as [number, number];
  const bus = settings['cluster-enabled'] && { 'cluster-port': busPort };
  const all = { bind: '127.0.0.1', port, save: '', dir: temporaryFolder(), ...bus, ...settings };
  const args = Object.entries(all).flatMap(([name, value]) => [`--${name}`, String(value)]);
  const stop = await startProgram('redis-server', args, /Ready to accept/);
  const cli = async (...words: (string | number)[]) =>
    (
      await promisify(execFile)('redis-cli', ['-h', '127.0.0.1', '-p', port, ...words].map(String))
    ).stdout.trim();
  return { url: `redis://127.0.0.1:${port}`, port, busPort, stop, cli };
}

/** Three primaries. Those that are left go on serving their slots when one dies. */
export async function startRedisCluster() {
  const settings = { 'cluster-enabled': 'yes', 'cluster-require-full-coverage': 'no' };
  const nodes: Awaited<ReturnType<typeof startRedis>>[] = [];
  for (const [first, last] of [
    [0, 5460],
    [5461, 10_922],
    [10_923, 16_383],
  ] as const) {
    const node = await startRedis(settings);
    await node.cli('cluster', 'addslotsrange', first, last);
    for (const other of nodes) await node.cli('cluster', 'meet', '127.0.0.1', other.port, other.busPort);
    nodes.push(node);
  }
  const isWhole = /cluster_state:ok\s+cluster_slots_assigned:16384/;
  for (const node of nodes)
    await vi.waitUntil(async () => isWhole.test(await node.cli('cluster', 'info')), PATIENCE);
  return nodes;
}

/** A pgbouncer in transaction mode, with two connections to that database and schema. Gives its URL. */
export async function startPgBouncer(database: string, schema: string) {
  const [port] = await freePorts(1);
  const { hostname, port: serverPort, username, password } = new URL(POSTGRES_URL);
  const folder = temporaryFolder();
  const login = `user=${username}${password && ` password=${password}`}`;
  const settings = `[databases]
pooled = host=${hostname} port=${serverPort || 5432} dbname=${database} ${login} connect_query='SET search_path = ${schema}'
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 2
server_round_robin = 1
`;
  writeFileSync(join(folder, 'pgbouncer.ini'), settings);
  // It refuses to run as root.
  const user = process.getuid?.() === 0 ? ['--user', 'nobody'] : [];
  if (user.length > 0) chmodSync(folder, 0o755);
  await startProgram('pgbouncer', [...user, join(folder, 'pgbouncer.ini')], /process up/);
  return `postgres://${username}@127.0.0.1:${port}/pooled`;
}
