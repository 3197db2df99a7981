import { vi } from 'vitest';
import { getUserProviderToken } from '../../src/index.js';
import { sharedStoreOf } from '../../src/records/tenant.store.js';
import { Database, type Statement } from '../../src/sql/database.js';
import { unavailable } from '../../src/support/errors.js';
import type { TestApp } from './app.js';

/**
 * What happens to one call.
 * - `lost`: it runs, and throws.
 * - `late`: it throws, and runs after the request.
 * - `twice`: it runs twice, and gives the second answer.
 * - `cut`: as `lost`, and every later call of the store fails too.
 * - `stall`: as `late`, and so is every later call of the store.
 */
export const FAULTS = ['fails', 'lost', 'late', 'twice', 'cut', 'stall'] as const;
type Fault = (typeof FAULTS)[number];

const STORE = ['get', 'list', 'create', 'put', 'replace', 'delete', 'increment', 'decrement'];
const PROVIDER = [
  'retrieveById',
  'retrieveByCredentials',
  'validateCredentials',
  'retrieveByToken',
  'ensureRememberToken',
  'updatePassword',
  'updateColumn',
];

/** Puts a fault into the nth call of the store or the provider. A query on one of `tables` is a call too, as "DELETE users". */
export function saboteur({ nest, store }: Pick<TestApp, 'nest' | 'store'>, tables: string[] = []) {
  let plan: { fault: Fault; left: number; only?: string } | undefined;
  let struck = '';
  let struckArgs: unknown[] = [];
  const delayed: (() => Promise<unknown>)[] = [];

  async function call(method: string, args: unknown[], real: () => Promise<unknown>) {
    if (!plan || (plan.only && plan.only !== method)) return real();
    const { fault } = plan;
    const isTarget = --plan.left === 0;
    const goesOn = plan.left < 0 && (fault === 'cut' || fault === 'stall') && STORE.includes(method);
    if (!isTarget && !goesOn) return real();
    if (isTarget) [struck, struckArgs] = [method, args];
    // No driver sends a statement again that may have run.
    if (fault === 'twice' && method.startsWith('INSERT')) return real();
    if (fault === 'twice') return real().then(real);
    if (fault === 'late' || fault === 'stall') delayed.push(real);
    else if (fault !== 'fails' && isTarget) await real();
    throw new Error(`${method}: ${fault}`);
  }

  for (const [target, methods] of [
    [store, STORE],
    [nest.get(getUserProviderToken('users')), PROVIDER],
  ] as const) {
    for (const method of methods) {
      const real = target[method].bind(target);
      target[method] = (...args: unknown[]) => call(method, args, () => real(...args));
    }
  }

  if (tables.length > 0) {
    const database = Database.prototype as any;
    const send = database.send;
    vi.spyOn(database, 'send').mockImplementation(function (this: Database, ...args: unknown[]) {
      const statement = args[0] as Statement;
      const text = typeof statement === 'string' ? statement : statement(() => '?');
      const table = tables.find((name) => new RegExp(`\\b${name}\\b`).test(text));
      const real = () => send.apply(this, args);
      return table ? call(`${/\w+/.exec(text)![0]} ${table}`, args, real) : real();
    });
  }

  /** Runs `work` with the fault at that call, or at that call of `only`. `struck` is empty if it made fewer. */
  return async function during<T>(fault: Fault, nth: number, work: () => Promise<T>, only?: string) {
    [plan, struck] = [{ fault, left: nth, only }, ''];
    const reply = await work().finally(() => (plan = undefined));
    for (const real of delayed.splice(0)) await real();
    return { reply, struck, args: struckArgs };
  };
}

/** As the servers word it. A full store still changes and deletes what it has, as Redis does for us. */
const REFUSALS = {
  'read-only': {
    message: 'cannot execute a write in a read-only transaction',
    methods: ['create', 'put', 'replace', 'delete', 'increment', 'decrement'],
  },
  full: {
    message: "OOM command not allowed when used memory > 'maxmemory'.",
    methods: ['create', 'put', 'increment'],
  },
};
export const STORE_STATES = ['read-only', 'full'] as const;

/** Runs `work` while the store refuses the writes that one in this state would. */
export async function whileStoreIs<T>(
  { store }: Pick<TestApp, 'store'>,
  state: (typeof STORE_STATES)[number],
  work: () => Promise<T>,
): Promise<T> {
  const { message, methods } = REFUSALS[state];
  const shared: any = sharedStoreOf(store);
  const refuse = async () => Promise.reject(unavailable('A write', new Error(message)));
  const real = methods.map((method) => [method, shared[method]] as const);
  for (const method of methods) shared[method] = refuse;
  try {
    return await work();
  } finally {
    for (const [method, original] of real) shared[method] = original;
  }
}
