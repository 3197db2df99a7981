export const en = {
  'deviceLogin.title': 'Log in a device',
  'deviceLogin.intro': 'Enter the code that your television, command line or other device shows.',
  'deviceLogin.warning':
    'Never enter a code that somebody else has sent you. It would let them into your account.',
  'deviceLogin.submit': 'Continue',
  'field.userCode': 'Code on the device',
  'error.userCode': 'That code is wrong, used or expired. Check it, or get a new one on the device.',
  'deviceApproval.title': 'Let this device log in?',
  'deviceApproval.intro':
    'A device asks for full use of your {app} account. Check that yours shows this code.',
  'deviceApproval.client': 'Calls itself',
  'deviceApproval.kind': 'Device',
  'deviceApproval.ip': 'IP address',
  'deviceApproval.when': 'Asked',
  'deviceApproval.account': 'Account',
  'deviceApproval.unknown': 'Unknown',
  'deviceApproval.unchecked': 'Its own words. We cannot check them.',
  'deviceApproval.elsewhere': 'Not the address that you are at now.',
  'deviceApproval.justNow': 'Less than a minute ago',
  'deviceApproval.warning':
    'Approve only if you began this yourself, on a device in front of you. If somebody sent you this code or link, refuse: it would let them into your account.',
  'deviceApproval.approve': 'Approve',
  'deviceApproval.refuse': 'Refuse',
  'notice.deviceApprovalUnsaved': 'Thank you. The device is still waiting, so approve or refuse it now.',
  'notice.deviceApproved': 'Approved. Go back to the device, which logs in within a few seconds.',
  'notice.deviceRefused': 'Refused. That device has not been logged in.',
  'activity.deviceApproved': 'A device’s login approved',
  'activity.deviceRefused': 'A device’s login refused',
};

export const ja: typeof en = {
  'deviceLogin.title': '端末のログイン',
  'deviceLogin.intro': 'テレビやコマンドラインなど、お使いの端末に表示されているコードを入力してください。',
  'deviceLogin.warning':
    'ほかの人から送られたコードは入力しないでください。その人があなたのアカウントを使えるようになります。',
  'deviceLogin.submit': '次へ',
  'field.userCode': '端末に表示されたコード',
  'error.userCode':
    'コードが正しくないか、使用済みまたは期限切れです。確認するか、端末で新しいコードを取得してください。',
  'deviceApproval.title': '端末を許可しますか？',
  'deviceApproval.intro':
    '端末が、あなたの{app}アカウントのすべての機能を使う許可を求めています。お手元の端末に同じコードが表示されているか確認してください。',
  'deviceApproval.client': 'アプリ名',
  'deviceApproval.kind': '端末',
  'deviceApproval.ip': 'IPアドレス',
  'deviceApproval.when': '要求日時',
  'deviceApproval.account': 'アカウント',
  'deviceApproval.unknown': '不明',
  'deviceApproval.unchecked': '端末の自己申告（未確認）',
  'deviceApproval.elsewhere': '今お使いのアドレスとは異なります。',
  'deviceApproval.justNow': '1分以内',
  'deviceApproval.warning':
    'お手元の端末でご自身がログインを始めた場合にだけ、許可してください。ほかの人から送られたコードやリンクなら、拒否してください。許可すると、その人があなたのアカウントを使えるようになります。',
  'deviceApproval.approve': '許可する',
  'deviceApproval.refuse': '拒否する',
  'notice.deviceApprovalUnsaved': '本人確認ができました。端末はまだ待機中です。許可または拒否してください。',
  'notice.deviceApproved': '許可しました。端末に戻ってください。数秒でログインします。',
  'notice.deviceRefused': '拒否しました。その端末はログインしていません。',
  'activity.deviceApproved': '端末のログインを許可',
  'activity.deviceRefused': '端末のログインを拒否',
};
