import type { Browser } from './browser.js';

/** A Cookie header with the cookies of several jars, as a browser sends those of several domains or paths. */
export const cookiesOf = (...browsers: Browser[]) => ({
  cookie: browsers.flatMap(({ cookies }) => [...cookies].map((pair) => pair.join('='))).join('; '),
});
