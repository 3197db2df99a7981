export const en = {
  'impersonation.banner': 'You are acting as {name}.',
  'impersonation.stop': 'Back to your account',
  'error.impersonating': 'This cannot be done while you act as another user.',
};

export const ja: typeof en = {
  'impersonation.banner': '{name} として代理ログインしています。',
  'impersonation.stop': '自分のアカウントに戻る',
  'error.impersonating': '代理ログイン中は、この操作はできません。',
};
