import { misconfigured } from '../../support/errors.js';
import { GET } from './scripts.js';

/** A client or cluster of node-redis or ioredis. The app connects and closes it. */
export interface RedisClient {
  get(key: string): Promise<unknown>;
  eval(...args: never[]): Promise<unknown>;
}

/** @internal What we need of a client, whichever it is. */
export interface Commands {
  /** What the client itself puts before every key. */
  readonly keyPrefix: string;
  isConnected(): boolean;
  /** `undefined` unless it is a cluster. */
  slotOfEachPrimary(): number[] | undefined;
  get(key: string): Promise<unknown>;
  eval(script: string, keys: string[], args: string[]): Promise<unknown>;
}

/** The members by which the clients and their settings can be told apart. */
interface AnyClient {
  isReady?: boolean;
  status?: string;
  options?: { keyPrefix?: string; scaleReads?: unknown; legacyMode?: boolean };
  _options?: { useReplicas?: boolean };
  v4: AnyClient;
  /** A cluster's servers for each slot: ioredis lists their addresses, the primary's first. */
  slots?: (string[] | { master: { id: string } } | undefined)[];
  defineCommand?: unknown;
  withTypeMapping?: unknown;
  clientSideCache?: unknown;
  getMasterNode?: unknown;
  getSlotMaster?: unknown;
  get(key: string): Promise<unknown>;
  eval(script: string, ...rest: unknown[]): Promise<unknown>;
  sendCommand(key: string | undefined, readOnly: boolean, args: string[]): Promise<unknown>;
}

/** @internal */
export function commandsOf(given: RedisClient): Commands {
  if (typeof given?.get !== 'function' || typeof given.eval !== 'function')
    throw misconfigured('store.client', 'must be a node-redis or ioredis client.');
  if (given.constructor?.name === 'RedisLegacyClient')
    throw misconfigured('store.client', 'takes callbacks. Pass the client itself, not client.legacy().');

  const client = given as unknown as AnyClient;
  const { get, eval: run } = dialectOf(client);
  return {
    keyPrefix: client.options?.keyPrefix ?? '',
    isConnected: () => client.isReady !== false && client.status !== 'reconnecting',
    slotOfEachPrimary: () => slotOfEachPrimary(client),
    // A script always goes to the primary.
    get: mayReadStale(client) ? (key) => run(GET, [key], []) : get,
    eval: run,
  };
}

function dialectOf(client: AnyClient): Pick<Commands, 'get' | 'eval'> {
  if (client.defineCommand) {
    return {
      get: (key) => client.get(key),
      eval: (script, keys, args) => client.eval(script, keys.length, ...keys, ...args),
    };
  }
  if (client.getSlotMaster && !client.withTypeMapping) {
    // The cluster of node-redis 4 sends `eval` to a random node, so we name the key that it must route by.
    return {
      get: (key) => client.sendCommand(key, false, ['GET', key]),
      eval: (script, keys, args) =>
        client.sendCommand(keys[0], false, ['EVAL', script, String(keys.length), ...keys, ...args]),
    };
  }
  // In legacy mode the commands take callbacks, and those that give promises are under `v4`.
  const promising = client.options?.legacyMode && !client.withTypeMapping ? client.v4 : client;
  return {
    get: (key) => promising.get(key),
    eval: (script, keys, args) => promising.eval(script, { keys, arguments: args }),
  };
}

function slotOfEachPrimary({ slots }: AnyClient): number[] | undefined {
  if (!Array.isArray(slots)) return undefined;
  const byPrimary = new Map<string | undefined, number>();
  slots.forEach((servers, slot) =>
    byPrimary.set(Array.isArray(servers) ? servers[0] : servers?.master.id, slot),
  );
  return [...byPrimary.values()];
}

/** A replica or a cache in the client may still hold a login that has been ended. */
function mayReadStale({ options, _options, clientSideCache, getMasterNode }: AnyClient): boolean {
  const fromReplicas = (options?.scaleReads ?? 'master') !== 'master' || _options?.useReplicas;
  return Boolean(fromReplicas || clientSideCache || getMasterNode);
}
