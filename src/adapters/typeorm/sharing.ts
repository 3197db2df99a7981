import { types } from 'node:util';
import type { DataSource } from 'typeorm';

interface PoolingDriver {
  master?: Pool;
  pool?: Pool;
}
interface Pool {
  listenerCount?(event: string): number;
}

/**
 * Whether the app may send a query elsewhere, or change its answer, according to the request that asks:
 * by switching the DataSource, or by setting a `search_path` or a row-level policy's variable on the connection.
 */
export function dependsOnRequest(dataSource: DataSource): boolean {
  if (isReplaced(dataSource, 'createQueryRunner')) return true;
  const { driver, subscribers } = dataSource;
  if (subscribers.some((subscriber) => 'beforeQuery' in subscriber)) return true;
  if (isReplaced(driver, 'createQueryRunner') || isReplaced(driver, 'obtainMasterConnection')) return true;
  const pool = (driver as PoolingDriver).master ?? (driver as PoolingDriver).pool;
  if (!pool) return false;
  return (
    types.isProxy(pool) ||
    Object.hasOwn(pool, 'connect') ||
    Object.hasOwn(pool, 'getConnection') ||
    Boolean(pool.listenerCount?.('acquire'))
  );
}

/** Whether the app has replaced this method: by a proxy, on the object, in a subclass, or on the prototype. A patch there shows by its function's name. */
function isReplaced(object: object, method: string): boolean {
  if (types.isProxy(object) || Object.hasOwn(object, method)) return true;
  if ((object as Record<string, { name: string } | undefined>)[method]?.name !== method) return true;
  let definitions = 0;
  for (let one: unknown = object; one; one = Object.getPrototypeOf(one))
    if (Object.hasOwn(one, method)) definitions++;
  return definitions > 1;
}
