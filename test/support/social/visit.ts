import { Browser, PAGE } from '../browser.js';

/** What a provider's login page sends the browser back with: a URL, and for `form_post` a form. */
export interface WayBack {
  url: string;
  form?: URLSearchParams;
}

/** Opens a stand-in's login page. */
export async function agree(location: string | undefined): Promise<WayBack> {
  const { origin, pathname, search } = new URL(location!);
  const { headers, text, status } = await new Browser(origin).get(pathname + search);
  if (headers.location) return { url: headers.location };
  if (status !== 200) throw new Error(`The login page answered ${status}.`);
  const form = new URLSearchParams();
  for (const [, name, value] of text.matchAll(/name="(\w+)" value="([^"]*)"/g))
    form.set(name!, value!.replaceAll('&quot;', '"'));
  return { url: /action="([^"]+)"/.exec(text)![1]!, form };
}

/** Brings that to the app. As in a real browser, a POST from another site carries no cookie. */
export async function comeBack(
  browser: Browser,
  { url, form }: WayBack,
  headers: Record<string, string> = PAGE,
) {
  const base = new URL(browser.url).pathname.replace(/\/$/, '');
  const pathOf = (to: string) => to.replace(/^\w+:\/\/[^/]+/, '').slice(base.length);
  if (!form) return browser.get(pathOf(url), headers);
  const crossSite = { ...headers, origin: 'https://appleid.apple.com', 'sec-fetch-site': 'cross-site' };
  const posted = await new Browser(browser.url).post(pathOf(url), form, crossSite);
  browser.take(posted);
  return posted.status === 303 ? browser.get(pathOf(posted.headers.location!), headers) : posted;
}

/** From the app's redirect route, such as `/auth/google/redirect`, to the answer of its callback. */
export async function visitProvider(browser: Browser, path: string, headers: Record<string, string> = PAGE) {
  const started = await browser.get(path, headers);
  return started.headers.location
    ? comeBack(browser, await agree(started.headers.location), headers)
    : started;
}
