export const whole = (minimum: number, maximum: number, title?: string) => ({
  title,
  type: 'integer',
  minimum,
  maximum,
});
export const entries = (title: string, properties: object, required: string[]) => ({
  title,
  type: 'array',
  items: { type: 'object', properties, required },
});

export const SETTINGS = {
  brightness: whole(0, 100, 'Brightness'),
  inputs: entries(
    'Inputs',
    {
      index: whole(1, 48, 'Index'),
      type: { title: 'Type', enum: ['button', 'contact', 'switch'] },
      invert: { title: 'Invert', type: 'boolean' },
    },
    ['index'],
  ),
  label: { type: 'string' },
  units: { type: 'string', enum: ['c', 'f'], enumNames: ['Celsius', 'Fahrenheit'] },
  display: {
    type: 'object',
    properties: { gamma: { type: 'number' }, colour: { type: 'array', items: whole(0, 255) } },
  },
  zones: entries('Zones', { controller: whole(1, 8), strip: whole(1, 16), count: whole(1, 5) }, [
    'controller',
    'strip',
    'count',
  ]),
  apiToken: { type: 'string' },
};
