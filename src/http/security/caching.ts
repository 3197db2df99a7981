import type { ServerResponse } from 'node:http';

/** Headers that a CDN or a proxy obeys before Cache-Control, such as CDN-Cache-Control and its vendors' variants. */
const FOR_SHARED_CACHES = /^(.+-cache-control|surrogate-control|edge-control|x-accel-expires|expires)$/;
/** `private="Set-Cookie"` makes only that header private, and few caches understand it. */
const ALLOWS_SHARING = /^(public|private|s-maxage|proxy-revalidate|must-understand)\s*(=|$)/i;

/** Forbids shared caches to keep a response, and leaves what the app told the browser. */
export function keepFromSharedCaches(response: ServerResponse): void {
  for (const name of response.getHeaderNames()) if (FOR_SHARED_CACHES.test(name)) response.removeHeader(name);
  const given = response.getHeader('Cache-Control')?.toString() ?? '';
  const control = privateCacheControl(given);
  if (control !== given) response.setHeader('Cache-Control', control);
}

export function privateCacheControl(given: string): string {
  const directives = (given.match(/(?:[^,"]|"[^"]*")+/g) ?? []).map((directive) => directive.trim());
  const kept = directives.filter((directive) => directive && !ALLOWS_SHARING.test(directive));
  const storesNothing = kept.length === directives.length && kept.includes('no-store');
  return (storesNothing ? kept : ['private', ...kept]).join(', ');
}
