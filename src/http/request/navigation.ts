import type { AuthRequest } from '../../guards/auth-request.js';

/** Whether a browser asks for a page, and so can follow a redirect to the login page. */
export function wantsPage(request: AuthRequest): boolean {
  if (request.header('x-requested-with') === 'XMLHttpRequest') return false;
  const destination = request.header('sec-fetch-dest');
  const accept = request.header('accept') ?? '';
  if (!destination) return request.header('sec-fetch-mode') === 'navigate' || accept.includes('text/html');
  // Turbo and service workers fetch whole pages from a script.
  if (destination === 'empty') return accept.includes('text/html') && !accept.includes('json');
  return destination === 'document';
}

/** Whether the visitor opened this very URL, and would want to come back to it. */
export function isVisit(request: AuthRequest): boolean {
  const notTheVisitor = ['sec-purpose', 'x-sec-purpose', 'purpose', 'turbo-frame'];
  if (request.method !== 'GET' || notTheVisitor.some((name) => request.header(name))) return false;
  // A script that asks for HTML may want a piece of a page. Turbo names itself, and asks as a browser does.
  if (request.header('sec-fetch-dest') !== 'empty' || !wantsPage(request)) return true;
  return Boolean(request.header('x-turbo-request-id') ?? request.header('accept')?.includes('xhtml'));
}
