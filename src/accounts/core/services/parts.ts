import type { AuthRequest } from '../../../index.js';
import type { ActionContext, Reply } from '../definition/action.js';
import type { Html } from '../definition/html.js';
import type { Page } from '../definition/page.js';
import { carriedOver } from '../http/input.js';
import { button, CODE_FIELD, EMAIL_FIELD, hidden, newPassword } from '../pages/forms.js';
import { backToLogin, linkExpired } from '../pages/message.pages.js';
import { pageScript } from '../pages/script.js';
import { deviceName } from '../texts/device-name.js';
import { wayIn, type WayIn } from '../pages/way-in.js';

/** The pieces that our own pages are made of. */
export const parts = {
  button: (text: string, kind?: 'primary' | 'quiet' | 'danger'): Html => button(text, kind),
  hidden: (name: string, value: string): Html => hidden(name, value),
  emailField: (page: Page): Html => page.field(EMAIL_FIELD),
  codeField: (page: Page): Html => page.field(CODE_FIELD),
  /** `password` and `password_confirmation`. The hint names `minLength`. */
  newPasswordFields: (page: Page): Html[] => newPassword(page, page.minPasswordLength ?? 8),
  backToLogin: (page: Page): Html => backToLogin(page),
  /** A row of the security overview, for the slot `waysIn`. */
  wayIn: (page: Page, way: WayIn): Html => wayIn(page, way),
  /** Such as "Firefox on Linux", if we know both. It never holds the header's own text. */
  deviceName: (page: Page, userAgent: string | null): string | undefined => deviceName(userAgent, page.t),
  /** The whole answer, with status 410, for a link that no longer works. */
  linkExpired: ({ t }: ActionContext, retryUrl: string): Reply => linkExpired(t, retryUrl),
  /** For `scripts`. With it, a link with `data-carries` takes the page's `email` and `remember` along. */
  pageScript: pageScript as string,
  /** What such a link has brought, for a view's `values`. */
  carriedOver: (request: AuthRequest): Record<string, string> => carriedOver(request),
};
