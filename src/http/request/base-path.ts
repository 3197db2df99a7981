import { misconfigured } from '../../support/errors.js';

/** The "basePath" option, without a slash at its end. */
export function readBasePath(option: string | undefined): string | undefined {
  if (option === undefined) return undefined;
  if (typeof option !== 'string' || !/^(\/[\w%~.@+-]+)*\/?$/.test(option))
    throw misconfigured('basePath', `must be a path, such as '/shop'.`);
  return option.replace(/\/$/, '');
}

/**
 * The path that a proxy strips before a request reaches the app, or `''`. With the URLs '/shop/login' and
 * '/shop', and a route for '/login' but none for '/shop/login', that is '/shop'.
 */
export function inferBasePath(
  { loginUrl, homeUrl }: { loginUrl?: string; homeUrl?: string },
  pages: string[],
): string {
  const [login, home] = [loginUrl, homeUrl].map(segmentsOf);
  const routes = pages.filter((page) => !page.includes('*')).map((page) => page.split('/').filter(Boolean));
  const isRouted = (path: string[]) =>
    routes.some(
      (route) => route.length === path.length && route.every((one, at) => one[0] === ':' || one === path[at]),
    );
  if (!login || !home || isRouted(login) || isRouted(home)) return '';
  const isPage = (path: string[]) => routes.some((route) => route.join('/') === path.join('/'));
  for (let length = 1; length < login.length && login[length - 1] === home[length - 1]; length++)
    if (isPage(login.slice(length))) return `/${login.slice(0, length).join('/')}`;
  return '';
}

function segmentsOf(url: string | undefined): string[] | undefined {
  return url && /^\/(?!\/)/.test(url)
    ? url
        .replace(/[?#].*/, '')
        .split('/')
        .filter(Boolean)
    : undefined;
}
