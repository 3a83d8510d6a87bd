/** A date, a time or both, with no time zone. */
export type DateTimeType = 'date' | 'time' | 'datetime';

export const DATE_TIME_EXAMPLES: Record<DateTimeType, string> = {
  date: '2027-03-31',
  time: '07:30:00',
  datetime: '2027-03-31 07:30:00',
};

/** Returns the text in the form of {@link DATE_TIME_EXAMPLES}, or undefined if it is no real moment from 1970 on. */
export function normalizeDateTime(text: string, type: DateTimeType): string | undefined {
  const whole = { date: `${text.trim()} 0:00`, time: `2000-01-01 ${text.trim()}`, datetime: text.trim() }[type];
  const [, date, hour = '', minute, second = '00'] =
    /^(\d{4}-\d\d-\d\d)[ T](\d\d?):(\d\d)(?::(\d\d))?$/.exec(whole) ?? [];
  const time = `${hour.padStart(2, '0')}:${minute}:${second}`;
  // A day that does not exist, such as 30 February, comes back as another.
  const isReal = new Date(`${date}T${time}Z`).toJSON()?.startsWith(`${date}T${time}`);
  return date && isReal && date >= '1970' ? { date, time, datetime: `${date} ${time}` }[type] : undefined;
}
