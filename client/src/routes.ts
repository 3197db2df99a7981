import { ROUTES } from './generated/routes.js';
import type { RouteMethods } from './generated/types.js';

export type Name = keyof RouteMethods | 'state';

/** By method of the client. */
export function routesAt(moved: Record<string, string | undefined> = {}) {
  const routes = {} as Record<Name, [method: string, path: string]>;
  for (const [key, row] of Object.entries(ROUTES)) {
    const [path, ...entries] = row.split(',');
    for (const entry of entries) {
      const [method, name = key, rest = ''] = entry.split(' ');
      routes[name as Name] = [method || 'POST', (moved[key] ?? path) + rest];
    }
  }
  return routes;
}
