import { expect } from 'vitest';
import type { Browser, Reply } from '../../support/browser.js';
import { agree } from '../../support/social/visit.js';

export interface Form {
  action: string;
  /** The page that it stands on. */
  referer: string;
  /** Every named input, with the value that the page gave it. */
  fields: Record<string, string>;
  button: string;
  /** It only leads to a page, with its fields in the query. */
  isGet?: boolean;
}

const unescape = (text: string) => text.replaceAll('&#39;', "'").replaceAll('&amp;', '&');
const attribute = (tag: string, name: string) =>
  unescape(new RegExp(`\\b${name}="([^"]*)"`).exec(tag)?.[1] ?? '');

/** One tab of a browser: it follows redirects, and sends the forms of the page that it shows. */
export class Tab {
  path = '';
  reply!: Reply;

  constructor(readonly browser: Browser) {}

  /** The words on the page. */
  get text() {
    return this.reply.text.replace(/<[^>]*>/g, ' ').replace(/\s+/g, ' ');
  }

  get links() {
    return [...this.reply.text.matchAll(/<a\s[^>]*>/g)].map(([tag]) => attribute(tag, 'href'));
  }

  get forms(): Form[] {
    return [...this.reply.text.matchAll(/(<form[^>]*>)(.*?)<\/form>/gs)].map(([, tag, inside]) => {
      const inputs = [...inside!.matchAll(/<input[^>]*>/g)].map(([input]) => input);
      const named = inputs.filter(
        (input) => attribute(input, 'name') && attribute(input, 'type') !== 'checkbox',
      );
      return {
        action: attribute(tag!, 'action'),
        referer: this.path,
        ...(attribute(tag!, 'method') === 'get' && { isGet: true }),
        fields: Object.fromEntries(
          named.map((input) => [attribute(input, 'name'), attribute(input, 'value')]),
        ),
        button: /<button[^>]*>\s*(.*?)\s*<\/button>/s.exec(inside!)?.[1] ?? '',
      };
    });
  }

  form(button: string): Form {
    const form = this.forms.find((one) => one.button === button);
    expect(form, `"${button}" on ${this.path}: ${this.text}`).toBeDefined();
    return form!;
  }

  async open(path: string) {
    return this.show(path, await this.browser.get(path));
  }

  async follow(words: string) {
    const links = [...this.reply.text.matchAll(/(<a\s[^>]*>)\s*(.*?)\s*<\/a\s*>/gs)];
    const link = links.find(([, , inside]) => inside === words);
    expect(link, `"${words}" on ${this.path}: ${this.text}`).toBeDefined();
    return this.open(attribute(link![1]!, 'href'));
  }

  /** This tab, and one for each page that links lead to from it. It keeps away from providers, which would log it in. */
  async crawl(): Promise<Tab[]> {
    const tabs = new Map<string, Tab>([[this.path.split('?')[0]!, this]]);
    for (const { links } of tabs.values())
      for (const link of links.filter((one) => /^\/(?!auth\/)/.test(one))) {
        const path = link.split('?')[0]!;
        if (!tabs.has(path)) tabs.set(path, await new Tab(this.browser).open(link));
      }
    return [...tabs.values()];
  }

  /** Sends the form, and takes nothing from the answer. */
  send({ action, referer, fields }: Form, typed: Record<string, string> = {}) {
    const body = new URLSearchParams({ ...fields, ...typed });
    const headers = { referer: this.browser.url + referer, 'sec-fetch-site': 'same-origin' };
    return this.browser.send('POST', action, { body, headers, lose: true });
  }

  async submit(which: string | Form, typed: Record<string, string> = {}) {
    const form = typeof which === 'string' ? this.form(which) : which;
    if (form.isGet) return this.open(`${form.action}?${new URLSearchParams({ ...form.fields, ...typed })}`);
    const reply = await this.send(form, typed);
    this.browser.take(reply);
    return this.show(form.action, reply);
  }

  private async show(path: string, reply: Reply, hops = 0): Promise<this> {
    const { location } = reply.headers;
    expect(hops, `redirects that end at ${path}`).toBeLessThan(8);
    // A stand-in provider's login page, which sends the browser straight back.
    if (location?.includes('response_type=code')) {
      const { pathname, search } = new URL((await agree(location)).url);
      return this.show(pathname + search, await this.browser.get(pathname + search), hops + 1);
    }
    if (location) return this.show(location, await this.browser.get(location), hops + 1);
    return Object.assign(this, { path, reply });
  }
}
