import type { GenericUser, UserCallback } from '../../../index.js';
import type { PageData, PageName, PathName, SlotName } from './registry.js';
import type { Language } from './translate.js';
import type { Html } from './html.js';

export interface FieldOptions {
  name: string;
  /** A text, or a key of `texts`. So is `hint`. */
  label: string;
  hint?: string;
  /** An input's type, such as `'tel'` or `'checkbox'`. Default `'text'`. */
  type?: string;
  autocomplete?: string;
  inputMode?: string;
  /** Default `true`. */
  required?: boolean;
  /** Default at sign-up: 255. */
  maxLength?: number;
  /** Shown until something has been typed. */
  value?: string;
}

/** The part of a long list that a page shows: `list.slice(start, end)`. It is page `number` of `count`. */
export interface ListPart {
  start: number;
  end: number;
  number: number;
  count: number;
  previousUrl?: string;
  nextUrl?: string;
}

export interface Page<N extends PageName = PageName, U extends object = GenericUser> extends Language {
  name: N;
  data: PageData[N];
  title: string;
  appName: string;
  logo: string | undefined;
  homeUrl: string;
  stylesheetUrl: string;
  /** @internal */ minPasswordLength?: number;
  /** Set on the pages that need a login. */
  user: U | null;
  /** What was typed into a refused form, without passwords and codes. */
  values: Record<string, string>;
  errors: Record<string, string[]>;
  /** With the global prefix. `last` is a token or an id to append. */
  url(path: PathName, last?: string): string;
  /** Whether the feature behind that path is on. */
  has(path: PathName): boolean;
  /** A form with our hidden fields: its method, the CSRF token, and the account and values that it was drawn for. */
  form(action: string, content: Html, method?: 'POST' | 'PUT' | 'DELETE'): Html;
  /** A labelled input with its value and its error. */
  field(options: FieldOptions): Html;
}

/** `standard` is what we would have shown. The title and the messages come above either. */
export type PageTemplates = {
  [N in PageName]?: UserCallback<(page: Page<N>, standard: Html) => Html | Promise<Html>>;
};

/** Gives the whole document. */
export type Layout = (page: Page, content: Html) => Html | Promise<Html>;

/** A link in the menu of the settings pages. */
export interface Tab {
  /** The pages that show it as the current one. */
  pages: PageName[];
  path: PathName;
  /** A key of the texts. */
  label: string;
  /** In the menu's order. The first and the last have no heading. */
  group: 'top' | 'loggingIn' | 'access' | 'end';
}

/** What the features that are on show in each of a page's slots. */
export type FilledSlots = Partial<Record<SlotName, Html>>;

/** A page to show, not yet rendered. `view()` makes one. */
export interface View {
  name: PageName;
  /** What its fields begin with. */
  values?: Record<string, string>;
  /** @internal */ data: PageData[PageName];
  /** @internal The slots that the template shows. */
  slots: SlotName[];
  /** @internal A field without which the form cannot work. An app's own page that lacks it gives way to ours. */
  needsField?: string;
  /** @internal The stored values that its form shows, for `isUntouched()`. */
  stored?: Record<string, string>;
  /** @internal */ template(page: Page, slots: FilledSlots): Html;
}

/** The page `name`, for a reply. `template` gives what stands below its title, and may show the `slots` named here. */
export function view<N extends PageName>(
  name: N,
  template: (page: Page<N>, slots: FilledSlots) => Html,
  data: PageData[N],
  slots: SlotName[] = [],
): View {
  return { name, data, slots, template: template as View['template'] };
}
